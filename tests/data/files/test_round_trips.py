"""Random tables of every type of column come back the same from every format that we can write."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pathdtr import read_table

WORDS = ["North", "two words", "a,b", 'say "no"', "x;y", "Zürich"]


def picks(rng, values, rows):
    return [values[k] for k in rng.integers(0, len(values), rows)]


def factor(rng, levels, rows, ordered=False):
    shuffled = [levels[k] for k in rng.permutation(len(levels))]
    return pd.Categorical(picks(rng, levels, rows), shuffled, ordered)


KINDS = {
    "whole": lambda rng, n: pd.array(rng.integers(-999, 99_999, n), "Int32"),
    "falling": lambda rng, n: pd.array(range(n, 0, -1), "Int32"),
    "long": lambda rng, n: pd.array(10**17 + rng.integers(1, 999, n), "Int64"),
    "decimal": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-6, 9, n),
    "flag": lambda rng, n: pd.array(rng.random(n) < 0.5, "boolean"),
    "text": lambda rng, n: picks(rng, WORDS, n),
    "padded": lambda rng, n: [f"{k:06}" for k in rng.integers(0, 999, n)],
    "day": lambda rng, n: pd.to_datetime(rng.integers(-9999, 25_000, n), unit="D"),
    "factor": lambda rng, n: factor(rng, WORDS, n),
    "ordered": lambda rng, n: factor(rng, WORDS, n, ordered=True),
    "numbered": lambda rng, n: factor(rng, [1, 2, 10], n),
}
FACTORS = {"factor", "ordered", "numbered"}
# These formats have numbers of 15 or 16 digits, and no factors. Text also has no other types.
TYPED = KINDS.keys() - FACTORS - {"long"}
TEXT = KINDS.keys() - FACTORS - {"flag", "day"}


def by_readstat(write, **options):
    def save(table, path):
        numbers = [name for name in table if table[name].dtype.kind in "bi"]
        write(table.astype(dict.fromkeys(numbers, float)), path, **options)

    return save


def by_rdata(table, path):
    rdata = pytest.importorskip("rdata")
    table = table.astype({"text": "string[python]", "padded": "string[python]"})
    levels = table["factor"].cat.categories.astype(object)
    table["factor"] = table["factor"].cat.rename_categories(levels)
    table.columns = table.columns.astype(object)
    rdata.write_rds(path, table) if path.suffix == ".rds" else rdata.write_rda(path, {"d": table})


FORMATS = {
    "csv": (lambda t, p: t.to_csv(p, index=False), TEXT),
    # Among text, NA is left for the codebook or the plan to judge.
    "csv.gz": (lambda t, p: t.to_csv(p, index=False, na_rep="NA"), {"whole", "decimal"}),
    "tsv": (lambda t, p: t.to_csv(p, index=False, sep="\t"), TEXT),
    "txt": (lambda t, p: t.to_csv(p, index=False, sep=";", decimal=","), TEXT),
    "xlsx": (lambda t, p: t.to_excel(p, index=False), TYPED),
    "parquet": (lambda t, p: t.to_parquet(p, row_group_size=16), KINDS.keys()),
    "sav": (by_readstat(pyreadstat.write_sav), TYPED),
    "zsav": (by_readstat(pyreadstat.write_sav, compress=True), TYPED),
    "por": (by_readstat(pyreadstat.write_por), TYPED - {"text"}),  # It has only ASCII.
    "dta": (by_readstat(pyreadstat.write_dta), TYPED),
    "xpt": (by_readstat(pyreadstat.write_xport), TYPED),
    "rds": (by_rdata, TYPED - {"day"} | {"factor"}),
    "rda": (by_rdata, TYPED - {"day"} | {"factor"}),
}


def cells(column):
    return [None if pd.isna(cell) or cell == "" else cell for cell in column.astype(object)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("ending", FORMATS)
def test_what_is_written_is_read(tmp_path, ending, seed):
    rng, (write, kinds) = np.random.default_rng(seed), FORMATS[ending]
    rows, blank = int(rng.integers(5, 90)), 0.2 * (seed % 3)
    table = pd.DataFrame({"row": np.arange(rows)})
    for kind in map(str, rng.permutation(sorted(kinds))):
        table[kind] = pd.Series(KINDS[kind](rng, rows)).mask(rng.random(rows) < blank)
    write(table, tmp_path / f"d.{ending}")
    found = read_table(tmp_path / f"d.{ending}", list(table))
    for kind, written in table.items():
        read, expected = cells(found[kind]), cells(written)
        if kind == "long":  # From text these stay text, with every digit.
            read = [cell and int(cell) for cell in read]
        if kind == "decimal":
            expected = [cell and pytest.approx(cell, rel=1e-14, abs=0) for cell in expected]
        assert read == expected, kind
        assert (found[kind].dtype == "category") == (kind in FACTORS), kind
        if kind in ("factor", "ordered"):
            assert list(found[kind].cat.categories) == list(written.cat.categories)
            assert found[kind].cat.ordered == written.cat.ordered
