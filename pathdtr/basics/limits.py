"""Sizes past which input is refused, far above real use. docs/limits.md lists them."""

from pathdtr.basics.errors import PathdtrError

SETTINGS_BYTES = 1_000_000
KEY_PARTS = 20
CELL_CHARACTERS = 10_000_000
RESULTS_BYTES = 100_000_000
FORMULA_CHARACTERS = 5_000
FORMULA_TERMS = 300
MODEL_COLUMNS = 600
FACTOR_LEVELS = 50
SPLINE_DF = 30
STAGES = 50
WAVES = 100
VARIABLES = 2_000
FILES = 50_000
OUTCOME_LEVELS = 20
TREATMENT_LEVELS = 4
REPLICATES = 5_000
DRAWS = 500
FOLDS = 100
RELABELLINGS = 2_000
IMPUTATIONS = 200
VARIANTS = 40
POLICIES = 12
SUBGROUPS = 12
HOUSEHOLD_MEMBERS = 30
STUDY_SAMPLES = 100_000


def within(what: str, size: float, limit: int) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise PathdtrError(f"Too many {what}: {size:,.0f}, and the limit is {limit:,}. Use fewer.")
