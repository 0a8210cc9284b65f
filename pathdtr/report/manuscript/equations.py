"""The Supplement's definition of the outcome-shift estimator. No published paper has one.

The equations are those of estimation/policies/blip_evaluator.py and regime/sparse_data.py.
"""

from collections.abc import Iterator

from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, paragraph, ref
from pathdtr.report.text.estimator_methods import has_variance_bound
from pathdtr.report.text.labels import who_of
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.treated import occasion
from pathdtr.results.stored import Results


def equations(results: Results) -> Iterator[Block]:
    yield Heading("The outcome-shift estimator", 2)
    yield from _model(results)
    yield from _shift(results)
    if has_variance_bound(results):
        yield from _variance_bound(results)


def _equation(text: str) -> Paragraph:
    return Paragraph(f"\u2003\u2003{text}")


def _model(results: Results) -> Iterator[Block]:
    treatment = "the two members' treatments" if who_of(results).paired else "the treatment"
    yield Paragraph(
        f"Let U be the outcome's level, from 1 (worst) to {len(results.estimates.levels)} (best), "
        f"and let A be {treatment} received. Let x hold the confounders' terms, and D(a) the "
        f"terms for the effect of treatment a, which are zero with no treatment ({ref('models')}). "
        "The outcome model was"
    )
    yield _equation("P(U ≤ c | A = a, x) = F(c, a) = expit{ζ(c) − β′x − δ′m − ψ′D(a)},")
    yield Paragraph("where ζ(c) is the threshold of level c. The balancing covariates were")
    yield _equation("m = Σ π(a) κ(a) D(a) / Σ π(a) κ(a),")
    yield Paragraph(
        "where the sums are over the treatments a, and π(a) is the propensity score. The Fisher "
        "information κ(a) is {1 − Σ P(U = c | A = a, x)³} / 3, summed over the levels c. It came "
        "from a fit without m, and was updated once. Any part of m that x already spanned was "
        "left out, and the same m served for every strategy."
    )


def _shift(results: Results) -> Iterator[Block]:
    yield Paragraph(
        "Suppose that a strategy assigns the treatment d. An outcome that was observed at level u "
        "keeps its latent logistic error, and so moves to a level of at most c with probability"
    )
    yield _equation("{F(c, d) − F(u − 1, A)} / {F(u, A) − F(u − 1, A)},")
    yield paragraph(*_shift_sentences(results))


def _shift_sentences(results: Results) -> Iterator[str]:
    yield (
        "truncated to lie between 0 and 1, with F(0, a) = 0 and F = 1 at the best level. So each "
        "outcome becomes a distribution over the levels, and it does not move if d = A."
    )
    if len(results.estimates.levels) == 2:
        yield (
            "For example, if d raises the fitted probability of the better outcome from p to q, a "
            "better outcome stays as it is, and a worse one becomes the better with probability "
            "(q − p) / (1 − p)."
        )
    if len(results.estimates.stages) > 1:
        step = occasion(results)
        yield (
            f"We began at the last {step}. Each earlier {step}'s model was fitted to the "
            "distributions from the one after it, which it then shifted in turn. Anyone who was "
            f"not eligible at a {step} was neither fitted nor shifted there."
        )
    yield (
        "The estimate is the mean of the final distributions over the sample, with the same "
        "weights as the outcome model."
    )


def _variance_bound(results: Results) -> Iterator[Block]:
    thresholds, several = results.thresholds, len(results.estimates.stages) > 1
    yield Paragraph(
        "The lower bound on a variance is that which the outcome model implies. Let v be an "
        "observation's share of the weights, κ its Fisher information, and z its terms in the "
        "model, centred at their mean under vκ. The log odds ratio between two strategies is "
        "approximately g′θ, where θ holds the model's slopes, and g is the mean difference between "
        "the two strategies' terms. Each observation contributes"
    )
    yield _equation("e = v √κ g′H⁻¹z,\u2003where H = Σ v κ z z′,")
    yield paragraph(
        "and the bound is Σ e², summed over the observations"
        + f" and the {occasion(results)}s" * several
        + ". Any penalty adds its precision to H, and a term for its prior to the bound.",
        "The bound allowed for one common correlation between a cluster's observations."
        if results.estimates.rows_share
        else "",
        f"It was applied if the effective number of {Wording(results).units}, (Σ e²)² / Σ e⁴, was "
        f"under {thresholds.thin_gain:g}, or if a rare outcome had an effective number of cases "
        f"under {thresholds.fewest_cases:g}.",
    )
