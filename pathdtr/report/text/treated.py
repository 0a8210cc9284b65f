"""Words for the treated, the untreated and the strategies, made from the plan's phrases.

A plan gives no verb for the treatment, but its phrase for treating no one holds one: "none vaped".
"""

import re
from collections.abc import Sequence

from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.report.text.labels import in_words
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import name_and_time, splits_pairs
from pathdtr.results.stored import Results

_NO_ONE_DID = re.compile(
    r"(?:no[ -]one|nobody|none|neither(?: member| adult| partner)?) (?:ever )?(.+?)"
    r"(?: at (?:any|either) \w+| at all| throughout)?",
    re.IGNORECASE,
)
# The phrase has a participle. These, and those that end in "ed", are also the past tense.
_ALSO_PAST = ("quit", "had", "cut", "put", "kept", "left", "made", "paid", "got", "held", "slept")


def _verb(results: Results) -> str:
    """As in "vaped", "had a visit" or "were screened". Empty if the phrase gives none."""
    if not (match := _NO_ONE_DID.fullmatch(Wording(results).given.policies.get(NO_ONE, ""))):
        return ""
    first, _, rest = match[1].partition(" ")
    if first in ("been", "was", "were"):
        return f"were {rest}"
    return match[1] if first.endswith("ed") or first in _ALSO_PAST else ""


def treated(results: Results) -> str:
    """For "428 people ..." or "those who ...": "vaped", "quit", or "were treated"."""
    return _verb(results) or "were treated"


def untreated(results: Results) -> str:
    """For "428 vaped and 1,201 ...": "did not", or "were not"."""
    return "were not" if treated(results).startswith("were ") else "did not"


def one_treated(results: Results) -> str:
    """For "the partner ...": "vaped", or "was treated"."""
    return re.sub("^were ", "was ", treated(results))


def _without_treatment(results: Results) -> str:
    """As in "not vaping" or "no nursing care". Only the verb shows which "-ing" is a gerund."""
    treatment = Wording(results).given.treatment or "treatment"
    first, verb = treatment.split()[0], _verb(results)
    if first.endswith("ing") and verb[:2] == first[:2]:
        return f"not {treatment}"
    return "no " + re.sub("^(an?|the) ", "", treatment)


def _manner(results: Results, level: str) -> str:
    """From "every smoker vaped daily at each wave", the word "daily". It may be empty."""
    verb, phrase = _verb(results), Wording(results).given.policies.get(level, "")
    verb = re.escape(verb.removeprefix("were "))
    match = re.search(rf"\b{verb} ([^,]+?)(?: ?\bat (?:each|every|both) \w+| throughout)?$", phrase)
    is_manner = verb and match and not re.match(r"at (each|every|both) |throughout", match[1])
    return match[1] if match and is_manner else ""


def at_level(results: Results, level: str) -> str:
    """As in "daily vaping" or "vaping on some days", or else 'vaping at the level "Daily"'."""
    treatment, manner = Wording(results).given.treatment or "treatment", _manner(results, level)
    if manner in ("daily", "weekly", "monthly"):
        return f"{manner} {treatment}"
    return f"{treatment} {manner}" if manner else f'{treatment} at the level "{level}"'


def strategy(results: Results, policy: str) -> str:
    """For "we compared ... with ...": "vaping at every wave", "not vaping at any wave", "quitting".

    A level is "daily vaping", and a user's own is 'the strategy "Under 35 only"'.
    """
    if policy in (results.estimates.options.policies or ()):
        return f'the strategy "{policy}"'
    is_sustained, step = len(results.estimates.stages) > 1, occasion(results)
    text = Wording(results).given.treatment or "treatment"
    is_pair, by = len(results.estimates.members) > 1, by_whom(results)
    if policy == NO_ONE:
        text = f"{text} {by} neither member" if is_pair else _without_treatment(results)
        return f"{text} at any {step}" if is_sustained else text
    if policy != EVERYONE:
        text = at_level(results, policy)
    if is_pair:
        text += f" {by} both members"
    if is_sustained:
        text += f" at every {step}"
    return text


def the_strategy(results: Results, policy: str, is_first: bool = True) -> str:
    """For "adhered to ...": "the strategy of not vaping" or, later in a list, "that of vaping"."""
    if policy in (results.estimates.options.policies or ()):
        return strategy(results, policy) if is_first else f'"{policy}"'
    return f"{'the strategy' if is_first else 'that'} of {strategy(results, policy)}"


def by_whom(results: Results) -> str:
    """As in "vaping by one member", but "treatment for one member"."""
    return "by" if _verb(results).partition(" ")[0] not in ("", "were") else "for"


def first_treatments(results: Results) -> tuple[str, ...]:
    """Titles for the groups that are compared at time zero, the untreated first."""
    members, treatment = results.estimates.members, Wording(results).given.treatment
    if len(members) > 1:
        verb = treated(results).removeprefix("were ")
        who = ("One member", "Both members") if splits_pairs(results) else ("One or both",)
        return tuple(f"{each} {verb}" for each in ("Neither member", *who))
    if members.levels and all(_manner(results, level) for level in members.levels[1:]):
        levels = [at_level(results, level) for level in members.levels[1:]]
        return tuple(map(capitalised, [_without_treatment(results), *levels]))
    if members.levels or not treatment:
        return members.levels or ("Untreated", "Treated")
    return capitalised(_without_treatment(results)), capitalised(treatment)


def first_groups(results: Results) -> list[str]:
    """The same, for "428 people ...": "who quit", or "in which neither member vaped".

    The untreated are first, though "who did not" can only follow the treated in a sentence.
    """
    members = results.estimates.members
    if splits_pairs(results):
        return [
            f"in which neither member {one_treated(results)}",
            f"in which one member {one_treated(results)}",
            f"in which both members {treated(results)}",
        ]
    if len(members) > 1:
        return [
            f"in which neither member {one_treated(results)}",
            f"in which one or both members {treated(results)}",
        ]
    if members.is_ordered:
        levels = [f"with {at_level(results, level)}" for level in members.levels[1:]]
        return [f"without {Wording(results).given.treatment or 'treatment'}", *levels]
    return [f"who {untreated(results)}", f"who {treated(results)}"]


def knows_time_zero(results: Results) -> bool:
    """Do the data say when the first treatment was recorded?"""
    return bool(results.estimates.starts or stage_waves(results))


def at_time_zero(results: Results) -> str:
    """Empty for one undated treatment, which may have been recorded at any time."""
    return " at time zero" if knows_time_zero(results) or len(results.estimates.stages) > 1 else ""


def stage_waves(results: Results) -> list[str]:
    """Each decision's, from the codebook or the treatment's label. Empty unless all have one."""
    stages = results.estimates.stages
    times = [name_and_time(results, stage.specification.treatment)[1] for stage in stages]
    waves = [time.removeprefix("wave ") for time in times if re.fullmatch(r"wave \d+", time)]
    is_known = len(set(waves)) == len(stages) and not results.estimates.starts
    return waves if is_known else []


def occasion(results: Results) -> str:
    """What one stage is called in the paper: "wave", or "decision" if its wave is not known."""
    return "wave" if stage_waves(results) else "decision"


def occasions(results: Results, stages: Sequence[int]) -> str:
    """For "at ...", from stages' numbers: "wave 3", "waves 2 and 3", or "decision 2"."""
    waves = stage_waves(results)
    names = [waves[number - 1] if waves else str(number) for number in stages]
    return f"{occasion(results)}{'s' * (len(names) > 1)} {in_words(names)}"
