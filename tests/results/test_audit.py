"""A reader who has every published count, and an integer program, can't get a small one."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import WEIGHTED

import pathdtr
from pathdtr.results.disclosure.audit import Audit, Share
from pathdtr.results.disclosure.rows import AuditedRow, DistinctPeople, RestsOn, published
from pathdtr.results.tables.computed import ComputedTable

MINIMUM = 10


def small_count_within_reach(counted):
    """The size of some set of 1 to 9 rows that is a linear combination of these, or None.

    It tries every set, and shares no code with the audit.
    """
    atoms, sizes = np.unique(np.array(counted, dtype=float).T, axis=0, return_counts=True)
    multipliers = atoms.shape[1]
    size = np.append(sizes, np.zeros(multipliers))
    answer = milp(
        np.zeros(len(size)),
        integrality=size > 0,
        bounds=Bounds(np.where(size > 0, 0, -np.inf), np.where(size > 0, size < MINIMUM, np.inf)),
        constraints=[
            LinearConstraint(np.hstack([-np.eye(len(atoms)), atoms]), 0, 0),
            LinearConstraint(size, 1, MINIMUM - 1),
        ],
    )
    assert answer.status in (0, 2)  # Solved, or shown to have no solution.
    return round(size @ answer.x) if answer.success else None


def random_cohort(seed):
    """Few vape, few change, and some quit before the second decision."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(150, 400)

    def flips(chance):
        return rng.random(rows) < chance

    young, vape1, smoker2 = flips(0.4), flips(rng.uniform(0.12, 0.3)), ~flips(rng.uniform(0, 0.2))
    columns = {
        "male": flips(0.5),
        "young1": young,
        "young2": young & ~flips(0.06),
        "vape1": vape1,
        "smoker2": smoker2,
        "vape2": (vape1 ^ flips(0.15)) & smoker2,
        "quit": flips(rng.uniform(0.1, 0.4)),
    }
    table = pd.DataFrame(columns).astype(int)
    return table.assign(region=rng.choice(3, rows, p=[0.6, 0.3, 0.1]), weight=1.0)


def published_sets(table, minimum):
    """Every count in the stored results, with the rows that a reader would take it for."""
    stages = [
        pathdtr.Stage("vape1", "male + young1 + region"),
        pathdtr.Stage("vape2", "male + young2 + region + vape1", eligible="smoker2 == 1"),
    ]
    fit = pathdtr.dwpom(
        table,
        stages,
        "quit",
        design=WEIGHTED,
        policies={"Young": "young1 == 1"},
        inference="none",
        balancing="none",
        penalty="weak",
        min_count=minimum,
    )
    everyone, counts = pd.Series(True, table.index), []
    folded = any(note.kind == "few undecided" for note in fit._results.notes)
    population = {1: everyone, 2: everyone if folded else table["smoker2"] == 1}

    def group(stage, configuration):
        arm = table[f"vape{stage}"].map("({})".format)
        return population[stage] & ((arm == configuration) | (configuration == "all"))

    for cell in fit.table("table1").itertuples():
        rows = group(cell.stage, cell.configuration)
        counts.append(
            (cell.count, rows & (table[cell.column] == int(cell.level)) if cell.column else rows)
        )
    for arm in fit.table("weights").itertuples():
        counts.append((arm.count, group(arm.stage, arm.configuration)))
    sequences = fit.table("sequences")
    histories = table["vape1"].map("({}) ".format) + table["vape2"].map("({})".format)
    histories = histories.where(histories.isin(sequences["sequence"]), "other")
    counts += [(row.count, histories == row.sequence) for row in sequences.itertuples()]
    treats = {"Young": table["young1"], "Treat everyone": 1, "Treat no one": 0}
    for row in fit.table("policies").itertuples():
        given = treats[row.policy]
        followed = (table["vape1"] == given) & (table["vape2"] == given * table["smoker2"])
        counts.append((row.followed, followed))
    shown = [(count, rows) for count, rows in counts if not np.isnan(count)]
    assert all(count == rows.sum() for count, rows in shown)
    assert len(shown) > len(counts) / 3
    return [rows for _, rows in shown]


@pytest.mark.parametrize("seed", range(8))
def test_no_small_count_follows_from_all_that_is_published(seed):
    assert small_count_within_reach(published_sets(random_cohort(seed), MINIMUM)) is None


def test_hiding_only_the_small_counts_themselves_would_not_do():
    counted = published_sets(random_cohort(0), minimum=0)
    large = [rows for rows in counted if rows.sum() >= MINIMUM]
    assert 0 < small_count_within_reach(large) < MINIMUM


@pytest.mark.parametrize("seed", range(10))
def test_the_audit_refuses_exactly_the_counts_that_would_reveal_a_small_one(seed):
    """Of a two-way table, whose safe cells it must not hide either."""
    rng = np.random.default_rng(seed)
    cell = np.repeat(np.arange(9), rng.choice([0, 2, 5, 9, 10, 14, 40], 9))
    asked = [cell >= 0, *(cell // 3 == k for k in range(3)), *(cell % 3 == k for k in range(3))]
    asked += [cell == k for k in rng.permutation(9)]
    audit, released = Audit(MINIMUM, cell >= 0), []
    for rows in asked:
        reveals = small_count_within_reach([*released, rows]) is not None
        if audit.count(rows) is None:
            assert reveals
        else:
            assert not reveals
            released.append(rows)


def test_a_small_cell_is_not_left_as_half_of_a_sum():
    """Both = (s + r - exactly one) / 2."""
    s, r = np.repeat([[0, 1, 0, 1], [0, 0, 1, 1]], [0, 60, 50, 4], axis=1).astype(bool)
    audit = Audit(MINIMUM, s | r)
    assert [audit.count(rows) for rows in (s ^ r, s, r, s & r)] == [110, 64, None, None]


def test_many_rows_of_a_few_people_are_a_small_count():
    owners = np.arange(400) // 4
    audit = Audit(MINIMUM, owners >= 0, owners)
    assert audit.count(owners >= 0) == 400
    assert audit.count(owners < 9) is None
    assert audit.count(owners >= 9) is None
    assert audit.count(owners < 10) == 40


def test_counts_of_distinct_people_are_set_against_each_other():
    owners, wave = np.divmod(np.arange(400), 4)
    audit = Audit(MINIMUM, owners >= 0, owners)

    def people(rows):
        return published(AuditedRow({"people": DistinctPeople(rows)}), audit)["people"]

    assert people(owners >= 0) == 100
    assert people((owners >= 3) & (wave > 0)) is None
    assert people((owners >= 30) & (wave > 0)) == 70


def test_a_crude_risk_goes_with_its_cell_and_a_modelled_one_only_if_it_gives_the_cell():
    row = np.arange(500)
    audit, treated, cases = Audit(MINIMUM, row >= 0), row < 60, row < 4

    def shown(modelled):
        rests_on = [RestsOn([Share(cases, treated, modelled)], cells=["risk"])]
        cells = published(AuditedRow({"n": treated, "risk": 0.07, "p": 0.5}, rests_on), audit)
        assert (cells["n"], cells["p"]) == (60, 0.5)
        return cells["risk"] is not None

    assert [shown(None), shown(4.4 / 60), shown(6 / 60)] == [False, False, True]


def test_a_modelled_risk_outranks_a_base_that_is_not_yet_published():
    row = np.arange(500)
    audit = Audit(MINIMUM, row >= 0)
    assert audit.count(row >= 0) == 500
    assert audit.allows(Share(row < 4, row < 60, modelled=4.4 / 60))
    assert (audit.count(row < 60), audit.count(row >= 60)) == (None, None)


def test_a_count_given_as_a_number_is_refused():
    table = ComputedTable("sizes", lambda *_: [{"stage": 1, "n": np.int64(4)}])
    with pytest.raises(TypeError, match="flags"):
        list(table.audited(None, None, Audit(MINIMUM, np.ones(50, bool))))
