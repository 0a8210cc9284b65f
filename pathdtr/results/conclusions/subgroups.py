"""By which subgroup variables the effect of treating everyone is shown to differ."""

from collections import defaultdict
from typing import NamedTuple

from pathdtr.basics.names import NO_ONE
from pathdtr.results.conclusions.checks import JointTest, joint_test
from pathdtr.results.conclusions.scale import leading
from pathdtr.results.stored import ALL, Interval, Results, interval_in


class SubgroupFinding(NamedTuple):
    """The `leading` risk differences of one policy, under the name of each of a column's groups."""

    column: str
    policy: str
    p_value: float
    differences: dict[str, Interval]


def _column(subgroup: str) -> str:
    return subgroup.partition(" = ")[0]


def _gap_p_values(results: Results) -> dict[str, dict[str, list[float]]]:
    """Of each group's difference from the first group, by column and then by policy."""
    policies = results.description.headline.for_everyone
    p_values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in results.tables.get("contrasts", ()):
        is_gap = row["between_groups"] and row["policy"] in policies and row["against"] == NO_ONE
        if is_gap and (p_value := leading(row)["p_value"]) is not None:
            p_values[_column(row["subgroup"])][row["policy"]].append(p_value)
    return p_values


def _allowing_for(results: Results, tests: int, p_values: list[float]) -> JointTest:
    """Simes's p-value, with Bonferroni's correction for its being one of several `tests`."""
    test = joint_test(results, p_values)
    assert test is not None
    p_value = min(tests * test.p_value, 1.0)
    return JointTest(p_value, rejects=p_value < results.thresholds.significance)


def interaction_tests(results: Results) -> dict[str, JointTest]:
    """Each column's test, over its groups and any levels. It allows for the number of columns."""
    by_column = _gap_p_values(results)
    return {
        column: _allowing_for(results, len(by_column), [p for ps in gaps.values() for p in ps])
        for column, gaps in by_column.items()
    }


def subgroup_test(results: Results) -> JointTest | None:
    """Does the effect differ by any of the columns?"""
    return min(interaction_tests(results).values(), default=None)


def subgroup_findings(results: Results) -> list[SubgroupFinding]:
    """What may be stated, the strongest first. There is none unless an overall effect is shown.

    Each level of an ordered treatment needs a test of its own, which counts as a further one.
    """
    if not results.effect_shown:
        return []
    by_column, findings = _gap_p_values(results), []
    for column, by_policy in by_column.items():
        for policy, p_values in by_policy.items():
            test = _allowing_for(results, len(by_column) * len(by_policy), p_values)
            differences = _differences(results, column, policy)
            if test.rejects and len(differences) > 1:
                findings.append(SubgroupFinding(column, policy, test.p_value, differences))
    return sorted(findings, key=lambda finding: finding.p_value)


def _differences(results: Results, column: str, policy: str) -> dict[str, Interval]:
    """Those that have an interval."""
    return {
        row["subgroup"]: interval_in(row)
        for row in map(leading, results.tables["contrasts"])
        if (row["policy"], row["against"], row["between_groups"]) == (policy, NO_ONE, False)
        and row["subgroup"] != ALL
        and _column(row["subgroup"]) == column
        and row["lower"] is not None
    }
