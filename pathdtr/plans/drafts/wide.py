"""Tell which number in a wide file's column names is the wave."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pathdtr.basics import limits
from pathdtr.data.files.common import Header
from pathdtr.data.panel.times import in_time_order
from pathdtr.plans.drafts.names import numbered
from pathdtr.plans.drafts.weights import replicate_sets

# Columns whose names differ in one number, under that number.
Family = dict[int, str]


@dataclass(frozen=True)
class Numbering:
    """The numbers that are waves, and the families of columns that run over no other numbers."""

    waves: list[int]
    families: list[Family]

    def family_of(self, column: str) -> Family | None:
        """None if no number in its name is surely the wave, or if more than one may be."""
        families = [family for family in self.families if column in family.values()]
        return families[0] if len(families) == 1 else None

    def family_named(self, stem: str) -> Family | None:
        """As stress stands for stress1 and stress2."""
        for family in self.families:
            if re.sub(r"[_. ]?[0-9]+[_. ]?", "", family[min(family)]).casefold() == stem.casefold():
                return family
        return None

    def waves_in_name(self, column: str) -> list[int]:
        return sorted(set(_numbers(column)) & set(self.waves))


def families_in(header: Header) -> list[Family]:
    replicates = replicate_sets(header)
    return [names for around, names in numbered(header.names).items() if around not in replicates]


def numbering_of(header: Header, anchors: Sequence[str]) -> Numbering | None:
    """`anchors` are the treatments and the outcome, whose numbers are waves if any are.

    Only names with a single number are evidence: in mood3_1, either may number the item.
    """
    families = families_in(header)
    plain = [family for family in families if len(_numbers(family[min(family)])) == 1]
    families_with = Counter(number for family in plain for number in family)
    shared = {number for number, count in families_with.items() if count > 1}
    if anchors:
        anchored = [family for family in plain if set(anchors) & set(family.values())]
        waves = {number for family in anchored for number in family}
        # With one treatment, as in vapes1, the covariates and the outcome have the families.
        lone = {n[0] for n in map(_numbers, anchors) if len(n) == 1}
        waves |= {n for n in lone if {n - 1, n, n + 1} & (waves or set(families_with))}
    else:
        waves = shared
    if not 1 < len(waves) <= limits.WAVES or not in_time_order(map(float, waves)):
        return None
    # A wave may lie between the treatments' and the outcome's, or be a baseline before them.
    nearby = range(min(waves) - 1, max(waves) + 1)
    waves |= {n for family in plain if set(family) <= set(nearby) for n in family}
    return Numbering(sorted(waves), [family for family in families if family.keys() <= waves])


def _numbers(name: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]{1,9}", name)]
