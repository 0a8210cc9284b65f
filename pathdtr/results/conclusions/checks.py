"""Several tests as one, and what the stored tests show of proportional odds."""

from collections.abc import Iterable
from typing import NamedTuple

from pathdtr.basics.multiplicity import simes
from pathdtr.results.stored import Results


class JointTest(NamedTuple):
    """Several tests as one, by Simes's rule, judged at the level that the results record."""

    p_value: float
    rejects: bool


def joint_test(results: Results, p_values: Iterable[float | None]) -> JointTest | None:
    """None if none of the tests could be made."""
    known = [p_value for p_value in p_values if p_value is not None]
    if not known:
        return None
    p_value = simes(known)
    return JointTest(p_value, rejects=p_value < results.thresholds.significance)


def proportional_odds_test(results: Results) -> JointTest | None:
    """The design-based tests of the blips at each cut-point, over all stages."""
    by_stage = {row["stage"]: row["test_p_value"] for row in results.tables.get("cuts", ())}
    return joint_test(results, by_stage.values())


def brant_rejections(results: Results) -> dict[int, bool]:
    """Whether Brant's test rejects proportional odds, at each stage where it was computed."""
    return {
        number: stage.brant.p_value < results.thresholds.significance
        for number, stage in enumerate(results.estimates.stages, 1)
        if stage.brant.p_value is not None
    }
