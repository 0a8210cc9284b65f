"""The decisions that are read from stored results. The report only puts them in words."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from pathdtr.basics.multiplicity import simes
from pathdtr.basics.names import NO_ONE
from pathdtr.results.stored import NO_INTERVAL, Headline, Interval, Results, interval_in

# An interval for a risk difference that is wider than this rules out no plausible effect.
WIDEST_INFORMATIVE = 0.4


class JointTest(NamedTuple):
    """Several tests as one, by Simes's rule, judged at the level that the results record."""

    p_value: float
    rejects: bool


def _joint_test(results: Results, p_values: Iterable[float | None]) -> JointTest | None:
    """None if none of the tests could be made."""
    known = [p_value for p_value in p_values if p_value is not None]
    if not known:
        return None
    p_value = simes(known)
    return JointTest(p_value, rejects=p_value < results.thresholds.significance)


def direction(difference: Interval | None) -> Literal["benefit", "harm"] | None:
    """The side of 0 on which a risk difference's whole interval lies, if it lies on one."""
    if difference is None or difference.lower is None or difference.upper is None:
        return None
    if difference.lower > 0:
        return "benefit"
    return "harm" if difference.upper < 0 else None


def is_informative(difference: Interval | None) -> bool:
    """Does a risk difference's interval rule out some plausible effect?"""
    if difference is None or difference.lower is None or difference.upper is None:
        return False
    return difference.upper - difference.lower <= WIDEST_INFORMATIVE


def subgroup_test(results: Results) -> JointTest | None:
    """Does the effect of treating everyone differ between any of the subgroups?

    For an ordered treatment, does that of any level?
    """
    policies = results.description.headline.for_everyone
    p_values = [
        row["p_value"]
        for row in results.tables.get("contrasts", ())
        if row["between_groups"] and row["policy"] in policies and row["against"] == NO_ONE
    ]
    return _joint_test(results, p_values)


def proportional_odds_test(results: Results) -> JointTest | None:
    """The design-based tests of the blips at each cut-point, over all stages."""
    by_stage = {row["stage"]: row["test_p_value"] for row in results.tables.get("cuts", ())}
    return _joint_test(results, by_stage.values())


def brant_rejections(results: Results) -> dict[int, bool]:
    """Whether Brant's test rejects proportional odds, at each stage where it was computed."""
    return {
        number: stage.brant.p_value < results.thresholds.significance
        for number, stage in enumerate(results.estimates.stages, 1)
        if stage.brant.p_value is not None
    }


class MemberEffects(NamedTuple):
    """Odds ratios of a member's good outcome, averaged over the two members and the stages."""

    # Of their own treatment, when the partner is untreated.
    direct: Interval
    # Of the partner's treatment, when they are untreated and when they are treated.
    spillover_if_untreated: Interval
    spillover_if_treated: Interval
    # Of whether there is either spillover effect.
    spillover_test: JointTest | None


def member_effects(results: Results, level: str | None = None) -> MemberEffects:
    """For an ordered treatment, those of one `level`. The test is of every level's."""
    # The mean over several stages is stored with no stage.
    stage = None if len(results.estimates.stages) > 1 else 1
    odds_ratios = {
        (row.get("level"), row["effect"], row["other_treated"]): interval_in(row)
        for row in results.tables["members"]
        if (row["stage"], row["member"], row["measure"]) == (stage, "either", "odds_ratio")
    }
    spillovers = [ratio for (_, effect, _), ratio in odds_ratios.items() if effect == "partner"]
    return MemberEffects(
        direct=odds_ratios[level, "own", False],
        spillover_if_untreated=odds_ratios[level, "partner", False],
        spillover_if_treated=odds_ratios[level, "partner", True],
        spillover_test=_joint_test(results, [ratio.p_value for ratio in spillovers]),
    )


def supported_stages(results: Results) -> list[int]:
    """Those whose rule may be written as an instruction."""
    numbers = range(1, len(results.estimates.stages) + 1)
    return [number for number in numbers if results.supports_rule(number)]


def settled_treatments(results: Results, number: int) -> dict[str, int]:
    """The level, with 0 for none, of each member whose treatment at a stage is settled.

    It is settled if the best configuration and all its rivals, in every profile, agree on it.
    """
    members, profiles = results.estimates.members, results.description.stages[number - 1].profiles
    if not all(results.support(profile) in ("clear", "rivalled") for profile in profiles):
        return {}
    plausible = {profile.best for profile in profiles}
    plausible |= {rival for profile in profiles for rival in profile.rivals or ()}
    treatments = members.configurations[sorted(plausible)]
    return {
        name: int(treated[0])
        for name, treated in zip(members.names, treatments.T, strict=True)
        if len(set(treated)) == 1
    }


# Treatment matters; the rule is better than practice; treating everyone helps; or it harms.
Claim = Literal["effect", "gain", "benefit", "harm"]


class Tally(NamedTuple):
    """Whether the main analysis shows a claim, and the names of the variants that do and don't.

    A variant that merely repeats the main analysis's numbers for the claim is neither: it is no
    check. One that changes only the balancing method repeats the overall test, for example.
    Benefit and harm are those of a `policy`: treating everyone, or one level for everyone. A
    variant whose treatment has other levels lacks that policy.
    """

    claim: Claim
    in_main: bool
    shown_by: list[str]
    not_shown_by: list[str]
    repeated_by: list[str]
    lacked_by: list[str]
    policy: str


def _numbers_behind(headline: Headline, claim: Claim, policy: str) -> list[float | None]:
    p_value = headline.overall.p_value if headline.overall else None
    everyone, gain = headline.for_everyone.get(policy) or NO_INTERVAL, headline.gain or NO_INTERVAL
    if claim == "effect":
        # In a large sample, two different tests can both give a p-value that underflows to 0.
        return [p_value, everyone.estimate if p_value == 0 else None]
    if claim == "gain":
        # Other blips could have given another rule, so they check it even if they gave the same.
        return [p_value, gain.estimate, gain.se, *(effect.estimate for effect in headline.effects)]
    return [p_value, everyone.estimate, everyone.se]


def _repeats(variant: Headline, main: Headline, claim: Claim, policy: str) -> bool:
    """Are the numbers behind a claim the same, to within the fits' convergence?"""
    ours, theirs = (
        np.array(_numbers_behind(h, claim, policy), dtype=float) for h in (main, variant)
    )
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True)


def _shows(results: Results, headline: Headline, claim: Claim, policy: str) -> bool:
    """Nothing is shown without an overall effect."""
    if not headline.shows_effect(results.thresholds):
        return False
    if claim == "effect":
        return True
    if claim == "gain":
        return headline.shows_gain(results.thresholds)
    return direction(headline.for_everyone[policy]) == claim


def _tally(results: Results, claim: Claim, policy: str) -> Tally:
    main = results.description.headline
    shown_by, not_shown_by, repeated_by, lacked_by = [], [], [], []
    for variant in results.description.variants:
        if variant.failure:
            continue
        if claim in ("benefit", "harm") and policy not in variant.headline.for_everyone:
            lacked_by.append(variant.name)
        elif _repeats(variant.headline, main, claim, policy):
            repeated_by.append(variant.name)
        elif _shows(results, variant.headline, claim, policy):
            shown_by.append(variant.name)
        else:
            not_shown_by.append(variant.name)
    return Tally(
        claim=claim,
        in_main=_shows(results, main, claim, policy),
        shown_by=shown_by,
        not_shown_by=not_shown_by,
        repeated_by=repeated_by,
        lacked_by=lacked_by,
        policy=policy,
    )


def tallies(results: Results) -> list[Tally]:
    """Benefit or harm from treating everyone is tallied only if some analysis shows it."""
    policies = list(results.description.headline.for_everyone)
    always = [_tally(results, "effect", policies[0]), _tally(results, "gain", policies[0])]
    of_everyone = []
    for policy in policies:
        of_everyone += [_tally(results, "benefit", policy), _tally(results, "harm", policy)]
    return always + [tally for tally in of_everyone if tally.in_main or tally.shown_by]
