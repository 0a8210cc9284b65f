"""A formula means what it means in R, whatever its columns are called or held as."""

import math
import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import refusal

import pathdtr
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.formulas.syntax import parse

TABLE = pd.DataFrame(
    {"x": [-1.5, 0, 0.5, 2, 3, 1], "z": [0, 1, 0, 1, 1, 0], "k": [1, 2, 3, 2, 10, 1]}
)
COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
# From R's help page ?Syntax. A sign binds at 6.
BINDING = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "^": 7}


def learn(formula, table=TABLE):
    return Encoder.learn(formula, Columns.read(table, parse(formula).variables))


def read(encoder, table):
    return Columns.read(table, encoder.variables, fitting=False)


def matrix(formula, table=TABLE):
    encoder = learn(formula, table)
    return encoder.matrix(read(encoder, table))


def reading(tokens, floor=0):
    """R's parse of a list of tokens, as nested tuples, by precedence climbing."""
    left = tokens.pop(0)
    if left == "(":
        left = reading(tokens)
        tokens.pop(0)
    elif left == "-":
        left = ("-", "0", reading(tokens, 6))
    compared = False
    while tokens and BINDING.get(tokens[0], -1) >= floor:
        symbol = tokens.pop(0)
        if compared and symbol in COMPARISONS:
            raise SyntaxError
        compared = symbol in COMPARISONS
        left = (symbol, left, reading(tokens, BINDING[symbol] + (symbol != "^")))
    return left


def bracketed(tree):
    if isinstance(tree, str):
        return tree
    return f"({bracketed(tree[1])} {tree[0]} {bracketed(tree[2])})"


def r_value(tree, row):
    """One row's value, with NaN for R's NA. An infinity raises FloatingPointError."""
    if isinstance(tree, str):
        return np.float64(row.get(tree, tree))
    symbol, a, b = tree[0], r_value(tree[1], row), r_value(tree[2], row)
    known = [bool(value) for value in (a, b) if not math.isnan(value)]
    if symbol in "&|" and (symbol == "|") in known:
        return np.float64(symbol == "|")
    if symbol in "&|":
        return np.float64(symbol == "&" if len(known) == 2 else "nan")
    if symbol in COMPARISONS:
        test = getattr(operator, COMPARISONS[symbol])
        return np.float64(test(a, b) if len(known) == 2 else "nan")
    name = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "^": "pow"}[symbol]
    with np.errstate(divide="raise", over="raise", invalid="ignore"):
        return getattr(operator, name)(a, b)


@st.composite
def expressions(draw, depth=2):
    tokens = []
    for _ in range(draw(st.integers(2, 4))):
        tokens += ["-"] * (draw(st.integers(0, 5)) == 5)
        if depth and draw(st.integers(0, 4)) == 4:
            tokens += ["(", *draw(expressions(depth - 1)), ")"]
        else:
            tokens.append(draw(st.sampled_from(["x", "z", "k", "x", "k", "1", "2", "0.5"])))
        tokens.append(draw(st.sampled_from([*BINDING, "&", "|", "&", "|"])))
    return tokens[:-1]


def outcome(expression):
    try:
        return matrix(f"0 + I({expression})")[:, 0].tolist()
    except pathdtr.PathdtrError as error:
        return "undefined" if "undefined" in str(error) else "refused"


@settings(max_examples=300)
@given(expressions())
def test_an_expression_equals_its_fully_bracketed_reading_by_rs_rules(tokens):
    found = outcome(" ".join(tokens))
    try:
        tree = reading(list(tokens))
        expected = [r_value(tree, row) for row in TABLE.to_dict("records")]
    except SyntaxError:
        assert found == "refused"
        return
    except FloatingPointError:
        return
    if found == "refused":  # Only for want of a column, in the whole or in a power.
        assert "^" in tokens or not set(tokens) & set(TABLE)
    elif np.isnan(expected).any():
        assert found == "undefined"
    else:
        assert_allclose(found, expected, rtol=1e-12)
        assert outcome(bracketed(tree)) == found
        label = learn(f"0 + I({' '.join(tokens)})").names[0]
        assert outcome(label) == found


@pytest.mark.parametrize(
    ("expression", "in_r"),
    [
        ("(x < 1) & k == 1", [1, 0, 0, 0, 0, 0]),
        ("z == 1 | x < 0 & k == 3", [0, 1, 0, 1, 1, 0]),
        ("(x > 0) + (z > 0)", [0, 1, 1, 2, 2, 1]),
        ("-(x > 0)", [0, 0, -1, -1, -1, -1]),
        ("k & 2", [1, 1, 1, 1, 1, 1]),
        ("x > 0 & log(x) > 0", [0, 0, 0, 1, 1, 0]),
        ("(x > 0) == TRUE", [0, 0, 1, 1, 1, 1]),
        ("k == '2'", [0, 1, 0, 1, 0, 0]),
    ],
)
def test_known_answers(expression, in_r):
    assert outcome(expression) == in_r


@pytest.mark.parametrize("formula", ["I(log(x) > 0)", "C(sqrt(x))", "C(sqrt(x) > 1)"])
def test_what_is_undefined_is_not_taken_for_false(formula):
    assert "undefined in some rows" in refusal(matrix, formula)


def test_a_comparison_is_one_column_unless_it_is_made_a_factor():
    low, k = TABLE["x"] < 1, TABLE["k"]
    assert_array_equal(matrix("I(x < 1):k")[:, 1:].T, [low * k])
    assert_array_equal(matrix("C(x < 1):k")[:, 1:].T, [~low * k, low * k])


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize(
    "formula",
    [
        "I(k == 2 | z == 1)",
        "I(k != 2) + I(k > 2) + I(2 <= k) + I(k == '2') + I(k > x) + I(k == z)",
        "C(k, contr.treatment(2))",
        "C(k, levels=[10, 3, 2, 1])",
        "C(k):C(z, contr.treatment(1)) + I(z == True)",
    ],
)
def test_a_categorical_of_numbers_acts_as_those_numbers(formula, kind):
    coded = TABLE.astype({"k": kind, "z": bool}).astype({"k": "category", "z": "category"})
    expected = matrix(formula)
    assert_array_equal(matrix(formula, coded), expected)
    for fitted, new in ((coded, TABLE), (TABLE, coded)):
        encoder = learn(formula, fitted)
        assert_array_equal(encoder.matrix(read(encoder, new[:1])), expected[:1])


@pytest.mark.parametrize("kind", [int, float, bool])
def test_a_treatment_may_be_a_categorical(study1_table, kind):
    coded = study1_table.astype({"a_s": kind, "a_r": kind})
    coded = coded.astype({"a_s": "category", "a_r": "category"})
    found, expected = (pathdtr.dwpom(t, pathdtr.Stage("a")) for t in (coded, study1_table))
    assert found.summary() == expected.summary()


def test_members_categoricals_share_their_levels():
    table = pd.DataFrame({"k_s": [1, 2], "k_r": [2.0, 1.0]}).astype("category")
    assert list(Columns.read(table, table).by_member(["k"])["k"]) == ["1", "2", "2", "1"]


def test_text_is_compared_as_text_or_refused():
    table = TABLE.assign(t=["01", "1", "[1, 2)", "a & b", "1", "01"])
    found = matrix("0 + I(t == '1') + I(t == '[1, 2)' | t == 'a & b')", table)
    assert found.T.tolist() == [[0, 1, 0, 0, 1, 0], [0, 0, 1, 1, 0, 0]]
    assert "only be compared with text" in refusal(matrix, "I(t == 1)", table)
    assert "t is text" in refusal(matrix, "I(t & z)", table)


@pytest.mark.parametrize(
    "names",
    [
        ("spend (%)", "spend ($)"),
        ("per day", "per_day"),
        ("a b", "a b c"),
        ("class", "lambda"),
        ("scale", "C"),
        ("I", "bs"),
        ("np", "contr"),
        ("True", "f1"),
        ("_0_", "a|b"),
        ("µ", "μ"),
    ],
)
def test_a_columns_name_never_matters(names):
    formula = "{0} + scale({0}) + scale({1}) + I({0} + np.abs({1})) + bs({1}, df=3)"
    formula += " + C({1}, contr.treatment(2))"
    table = TABLE.rename(columns=dict(zip("xk", names, strict=True)))
    stored = learn(formula.format(*(f"`{name}`" for name in names)), table).model_dump_json()
    encoder = Encoder.model_validate_json(stored)
    assert_array_equal(
        encoder.matrix(read(encoder, table[:2])), matrix(formula.format("x", "k"))[:2]
    )


def test_awkward_names_need_no_backticks():
    table = TABLE.rename(columns={"x": "scale", "k": "class", "z": "C"})
    assert_array_equal(matrix("C + scale(scale) + C(class)", table), matrix("z + scale(x) + C(k)"))


def test_a_fitted_formula_knows_which_new_rows_it_can_give():
    table = TABLE.assign(t=list("ababab"))
    encoder = learn("bs(x, df=3) + cr(x, df=3) + C(z) + t + log(k)", table)
    new = table.assign(x=[99, 1, 1, 1, 1, 1], z=[0, 5, 0, 0, 0, 0], k=[1, 1, 1, 0, 1, 1])
    columns = read(encoder, new.assign(t=list("aacaaa")))
    rows, culprits = encoder.reach(columns)
    assert (rows.tolist(), culprits) == ([4, 5], ["bs(x, df=3)", "C(z)", "t", "log(k)"])
    assert np.isfinite(encoder.matrix(columns.take(rows))).all()
    assert not learn("bs(x, df=3, extrapolation='clip')").reach(columns)[1]


def test_a_fit_of_release_1_keeps_its_meaning():
    """The encoder and its columns are as release 1.0.0 gave them."""
    encoder = Encoder.model_validate_json(STORED)
    table = TABLE.assign(**{"c": TABLE["k"].astype("category"), "a b": TABLE["x"]})
    table = table.assign(**{"a-b": TABLE["k"]})
    again = Encoder.model_validate_json(encoder.model_dump_json())
    for stored in (encoder, again):
        assert_allclose(stored.matrix(read(stored, table))[:, 1:].T, GAVE)
    assert not np.isclose(matrix(encoder.formula, table)[:, 1:].T, GAVE).all(axis=1)[:3].any()


STORED = """{
 "formula": "I((x < 1) & k == 1) + I((c == 2) | (x > 2)) + center(`a b`) + center(`a-b`)",
 "names": [
  "Intercept",
  "I((x < 1) & k == 1)",
  "I((c == 2) | (x > 2))",
  "center(`a b`)",
  "center(`a-b`)"
 ],
 "levels": {},
 "state": {
  "center(a_b)": {
   "ddof": 1,
   "center": 3.1666666666666665,
   "scale": null
  }
 }
}"""
GAVE = [
    [1.0, 1.0, 1.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
    [-4.666666667, -3.166666667, -2.666666667, -1.166666667, -0.166666667, -2.166666667],
    [-2.166666667, -1.166666667, -0.166666667, -1.166666667, 6.833333333, -2.166666667],
]
