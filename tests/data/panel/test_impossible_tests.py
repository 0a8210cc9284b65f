"""A codebook's rule that tests for a value which the variable can't take is warned of."""

import pytest
from support import small_codebook, small_wave

from pathdtr import read_panel
from pathdtr.basics.provenance import Origin

AGE, CODED = "range = [18, 99]\ncodes = { 1 = 0 }", "codes = { 1 = 1, 30 = 0 }"


@pytest.mark.parametrize(
    ("values", "test", "impossible"),
    [
        (AGE, "[30, -9]", ["x is -9"]),
        (AGE, "{ above = 99 }", ["x is above 99"]),
        (AGE, "{ above = 1, below = 18 }", ["x is above 1 and below 18"]),
        (CODED, "{ at_least = 30 }", ["x is at least 30"]),
        (AGE, "[0, 18, 40.5]", []),
        (AGE, "{ at_least = 99 }", []),
        (AGE, "{ above = 40, below = 41 }", []),
        (CODED, "{ at_least = 1 }", []),
    ],
)
def test_a_rule_that_can_never_hold_is_named(tmp_path, values, test, impossible):
    more = (
        f'[variables.x]\nwave = 1\ncolumn = "x"\n{values}\n[variables.z]\nwave = 1\n'
        f"rules = [{{ when = {{ x = {test} }}, value = 1 }}, {{ when = {{}}, value = 0 }}]"
    )
    codebook = small_codebook(tmp_path, "wave = 1\ncodes = { 1 = 1, 2 = 0 }", more=more)
    table = read_panel([small_wave().assign(x=30)], codebook).households()
    opening = "A rule of [variables.z] asks whether "
    warned = [text for text in Origin.of(table).provenance.warnings if text.startswith(opening)]
    assert [text.removeprefix(opening).partition(",")[0] for text in warned] == impossible
