"""The records of results.json, which are all that a report may read.

migration.py brings earlier formats up to them.
"""

from pathdtr.results.stored.estimates import Blip, BrantResult, Estimates, FittedStage, Variance
from pathdtr.results.stored.findings import (
    ALL,
    APPARENT,
    ESTIMATED,
    EVENT,
    MAIN,
    MEMBER,
    OBSERVED,
    Effect,
    Headline,
    LevelEffect,
    OverallTest,
    Value,
    Variant,
)
from pathdtr.results.stored.intervals import NO_INTERVAL, Interval, Row, interval_in
from pathdtr.results.stored.results import FORMAT, Description, Results, Support
from pathdtr.results.stored.sample import Cell, Characteristic, FlowKind, FlowRow, Sequence
from pathdtr.results.stored.stages import (
    PROFILE_QUANTILES,
    Arm,
    Imbalance,
    Profile,
    StageDescription,
    Term,
    WaldTest,
)

__all__ = [
    "ALL",
    "APPARENT",
    "ESTIMATED",
    "EVENT",
    "FORMAT",
    "MAIN",
    "MEMBER",
    "NO_INTERVAL",
    "OBSERVED",
    "PROFILE_QUANTILES",
    "Arm",
    "Blip",
    "BrantResult",
    "Cell",
    "Characteristic",
    "Description",
    "Effect",
    "Estimates",
    "FittedStage",
    "FlowKind",
    "FlowRow",
    "Headline",
    "Imbalance",
    "Interval",
    "LevelEffect",
    "OverallTest",
    "Profile",
    "Results",
    "Row",
    "Sequence",
    "StageDescription",
    "Support",
    "Term",
    "Value",
    "Variance",
    "Variant",
    "WaldTest",
    "interval_in",
]
