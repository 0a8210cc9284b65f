"""Every table's presentation, by its group of sheets and in reading order."""

from pathdtr.report.tables.blips import BLIPS_BY_METHOD, ESTIMATES, TESTS
from pathdtr.report.tables.coefficients import COEFFICIENTS
from pathdtr.report.tables.contrasts import CONTRASTS, POLICIES
from pathdtr.report.tables.cuts import CUTS
from pathdtr.report.tables.diagnostics import BALANCE, CHECKS_TABLE, PROPENSITY, WEIGHTS
from pathdtr.report.tables.evaluators import EVALUATORS, TRAJECTORY
from pathdtr.report.tables.layout import MAIN_SHEETS
from pathdtr.report.tables.losses import LOSSES
from pathdtr.report.tables.members import MEMBERS
from pathdtr.report.tables.relabelling import RELABELLING
from pathdtr.report.tables.rules import RULES_TABLE
from pathdtr.report.tables.sample import (
    FLOW,
    IMPUTATION,
    MISSING,
    SEQUENCES,
    TABLE_ONE,
    TABLE_ONE_LIMITS,
)
from pathdtr.report.tables.sensitivity import MAIN_EFFECTS, OVERALL, SENSITIVITY, STAGE_EFFECTS
from pathdtr.report.tables.term_groups import TERM_GROUPS
from pathdtr.report.tables.texts import CHECKLIST, METHODS_TEXT, SETTINGS
from pathdtr.report.tables.trials import TRIALS
from pathdtr.report.tables.value import VALUE

GROUPS = {
    MAIN_SHEETS: (CONTRASTS, SENSITIVITY, TABLE_ONE, FLOW),
    "Appendix: rules and effects": (
        RULES_TABLE,
        VALUE,
        POLICIES,
        EVALUATORS,
        TRAJECTORY,
        MEMBERS,
        TRIALS,
        STAGE_EFFECTS,
        BLIPS_BY_METHOD,
        TESTS,
        OVERALL,
        MAIN_EFFECTS,
    ),
    "Appendix: checks": (
        TABLE_ONE_LIMITS,
        SEQUENCES,
        LOSSES,
        MISSING,
        IMPUTATION,
        CHECKS_TABLE,
        CUTS,
        PROPENSITY,
        WEIGHTS,
        BALANCE,
        RELABELLING,
    ),
    "Appendix: methods": (METHODS_TEXT, CHECKLIST, ESTIMATES, COEFFICIENTS, TERM_GROUPS, SETTINGS),
}
TABLES = {table.name: table for group in GROUPS.values() for table in group if table.name}
