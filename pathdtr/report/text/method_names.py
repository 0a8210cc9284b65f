"""What the report calls each balancing method and each pseudo-utility."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MethodName:
    """`title` heads the method's columns, and `phrase` follows "used" in a sentence."""

    title: str
    phrase: str
    # What a reader of the Balance sheet must know about it.
    balance_note: str = ""


BALANCING = {
    "none": MethodName("I: no balancing", "no balancing weights (Q-learning; Method I)"),
    "independent": MethodName(
        "II: independent", "overlap weights that take treatments as independent (Method II)"
    ),
    "ipw": MethodName("Inverse probability", "normalised inverse-probability weights"),
    "overlap": MethodName("III: overlap", "overlap weights (Method III)"),
    "adjusted": MethodName(
        "IV: adjusted overlap",
        "adjusted overlap weights (Method IV)",
        balance_note="'After' uses the weights' overlap part: their adjustment is for the logit "
        "link, and is not meant to balance means.",
    ),
    "orthogonal": MethodName(
        "Orthogonal",
        "the orthogonal fit, which balances with covariates instead of weights",
        balance_note="The orthogonal fit has no balancing weights. 'After' first takes from each "
        "mean what the propensity models expect of that configuration, so it shows what they miss. "
        "In a rare configuration much of it is chance; the Summary warns of a gap that is beyond "
        "chance.",
    ),
}

# What an earlier stage is fitted to. Each is a template, which may name any of the options.
PSEUDO_UTILITY_PHRASES = {
    "expected": "the next one's fitted probabilities of the outcome under its best treatment, as a "
    "fractional outcome",
    "draws": "{draws} random draws (seed {seed}) from the next one's fitted probabilities of the "
    "outcome under its best treatment, averaging the estimates",
    "shift": "the next one's outcome, shifted to what it would have been under the best treatment "
    "in place of the one received",
}
