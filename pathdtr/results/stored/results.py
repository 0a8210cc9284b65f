"""The whole of results.json, and the judgements that follow from it under its own thresholds."""

from collections.abc import Mapping
from itertools import chain, compress
from typing import Literal

import numpy as np
from pydantic import ConfigDict, Field

from pathdtr.basics.names import NO_ONE
from pathdtr.basics.notes import Note
from pathdtr.basics.provenance import Provenance
from pathdtr.basics.thresholds import THRESHOLDS, Thresholds
from pathdtr.basics.validation import Number, Record
from pathdtr.results.stored.estimates import Blip, Estimates
from pathdtr.results.stored.findings import ALL, EVENT, MAIN, MEMBER, Headline, Value, Variant
from pathdtr.results.stored.intervals import NO_INTERVAL, Row
from pathdtr.results.stored.sample import Characteristic, FlowRow, Sequence
from pathdtr.results.stored.stages import Profile, StageDescription

FORMAT = 4
# How well the data support a recommendation, from worst to best.
Support = Literal["not assessed", "no effect shown", "untried", "rivalled", "clear"]


def _column_of(subgroup: str) -> str:
    return subgroup.partition(" = ")[0]


class Description(Record):
    """Besides these fields, it holds the rows of each computed table, by its name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, tuple[dict[str, bool | int | str | Number], ...]] = Field(
        init=False
    )

    characteristics: tuple[Characteristic, ...]
    sequences: tuple[Sequence, ...]
    stages: tuple[StageDescription, ...]
    values: tuple[Value, ...]
    flow: tuple[FlowRow, ...]
    notes: tuple[Note, ...]
    headline: Headline = Headline()
    variants: tuple[Variant, ...] = ()
    # The estimated regime was valued on the data that chose it, with no correction.
    optimistic: bool = False
    # A risk difference's limits come from one confidence region with its ratio's. Before release
    # 1.3 they were the wider of those on the scales of risk and of log odds.
    joint_intervals: bool = False
    # Whose rule marked the unreliable percentages. Only NCHS's comes with intervals.
    reliability: Literal["NCHS", "pathdtr 1.0"] = "NCHS"


class Results(Record):
    format: int = FORMAT
    versions: dict[str, str]
    thresholds: Thresholds = THRESHOLDS
    provenance: Provenance
    estimates: Estimates
    description: Description

    @property
    def notes(self) -> list[Note]:
        notes = [*self.estimates.notes, *self.description.notes]
        if groups := self.unvalued_groups:
            notes.append(Note.of("unvalued group", groups=tuple(groups)))
        return notes

    @property
    def effect_shown(self) -> bool | None:
        """Did the main analysis's overall test find an effect? None if there was no test."""
        return self.description.headline.shows_effect(self.thresholds)

    @property
    def gain_shown(self) -> bool:
        """Is the main analysis's rule shown to be better than observed practice?"""
        return self.description.headline.shows_gain(self.thresholds)

    @property
    def counts_members(self) -> bool:
        """Do the contrasts give the share of members with a good outcome?"""
        return any(MEMBER + "estimate" in row for row in self.tables.get("contrasts", ()))

    @property
    def leads_with_event(self) -> bool:
        """Is the leading risk that of an adverse event, with a ratio of its own?"""
        key = MEMBER * self.counts_members + EVENT + "ratio"
        return any(key in row for row in self.tables.get("contrasts", ()))

    def is_withheld(self, policy: str) -> bool:
        """Would the risk under this policy, or the ESTIMATED regime, give away a small count?"""
        notes = self.description.notes
        return any(n.kind == "risk withheld" and n.facts["policy"] == policy for n in notes)

    def describes_undecided(self, number: int) -> bool:
        """Does Table 1 count a few who had no decision at this stage as untreated?"""
        return any((n.kind, n.stage) == ("few undecided", number) for n in self.description.notes)

    def is_sparse(self, blip: Blip) -> bool:
        """Has any configuration that this part of the blip compares a small effective size?"""
        members, arms = self.estimates.members, self.description.stages[blip.stage - 1].arms
        others = np.delete(members.configurations, members.parts[blip.component], axis=1)
        is_compared = np.asarray(~others.any(axis=1))
        if level := members.part_levels.get(blip.component):
            is_compared &= np.isin(members.configurations.sum(axis=1), (0, level))
        return any(arm.thin for arm in compress(arms, is_compared))

    @property
    def omits_modifier(self) -> bool:
        """If so, a rule gives one treatment to groups in which its effects differ."""
        kinds = ("modifier omitted", "earlier treatment modifies")
        return any(note.kind in kinds for note in self.description.notes)

    @property
    def _unvalued_for_everyone(self) -> list[str]:
        """The policy of treating everyone, or those of its levels, that could not be valued."""
        differences = self.description.headline.for_everyone.items()
        return [name for name, value in differences if value and value.estimate is None]

    @property
    def unvalued_groups(self) -> list[str]:
        """The subgroups, such as "site = Island", that keep treating everyone from being valued.

        In each, positivity fails, though it holds in another group of the same variable.
        """
        groups = (self.groups_against(policy) for policy in self._unvalued_for_everyone)
        return list(dict.fromkeys(chain.from_iterable(groups)))

    def groups_against(self, policy: str) -> list[str]:
        """The `unvalued_groups` of one policy that could not be valued."""
        is_valued = {
            row["subgroup"]: row["estimate"] is not None
            for row in self.tables.get("contrasts", ())
            if (row["policy"], row["against"]) == (policy, NO_ONE)
            and row["subgroup"] != ALL
            and not row["between_groups"]
        }
        partly_valued = {_column_of(group) for group in is_valued if is_valued[group]}
        return [g for g in is_valued if not is_valued[g] and _column_of(g) in partly_valued]

    @property
    def rule_is_extrapolated(self) -> bool:
        """Does the rule decide for some of whom the policies' model finds that nothing is known?

        It does if it is the very policy that could not be valued, or if its blips can't tell an
        unvalued group from the rest, and so lend it their effect.
        """
        if not (unvalued_policies := self._unvalued_for_everyone):
            return False
        members, stages = self.estimates.members, self.description.stages
        recommended = {profile.best for stage in stages for profile in stage.profiles}
        given = np.unique(members.configurations[sorted(recommended)]).tolist()
        if members.is_ordered:
            if len(given) == 1 and members.levels[given[0]] in unvalued_policies:
                return True
        elif given == [1]:
            return True
        unvalued = {members.stem(_column_of(group)) for group in self.unvalued_groups}
        return any(unvalued - set(map(members.stem, stage.tailoring)) for stage in stages)

    def support(self, profile: Profile) -> Support:
        """The one judgement of a recommendation, from which every word and mark of it follows."""
        evidence = self.effect_shown
        if evidence is None or profile.rivals is None or self.omits_modifier:
            return "not assessed"
        if not evidence:  # Among dozens of profiles, some would look clear by chance.
            return "no effect shown"
        if not profile.tried or self.rule_is_extrapolated:
            return "untried"
        return "rivalled" if profile.rivals else "clear"

    def is_clear(self, number: int) -> bool:
        """Is the choice clear in every one of a stage's profiles?"""
        return set(map(self.support, self.description.stages[number - 1].profiles)) == {"clear"}

    def rule_helps(self, number: int) -> bool:
        """Is a stage's fitted rule shown to help, on average?

        The whole rule must be shown to gain, and this stage's treatment to help those who get it,
        and more than those who don't. An ordered treatment's level must also help them more than
        any other level would.
        """
        stage = self.description.stages[number - 1]
        supports = [*map(self.support, stage.profiles)]
        comparisons = filter(None, [stage.over_untreated, stage.over_other_level])
        ratios = [stage.among_treated or NO_INTERVAL, *comparisons]
        return (
            self.gain_shown
            and not self.omits_modifier
            and all((ratio.lower or 0) > 1 for ratio in ratios)
            and supports.count("untried") < len(supports) / 2
        )

    @property
    def analyses(self) -> list[Variant]:
        """The main analysis, as a variant with no changes, and then the variants."""
        main = Variant(
            name=MAIN,
            households=self.estimates.households,
            treatments=tuple(stage.specification.treatment for stage in self.estimates.stages),
            headline=self.description.headline,
        )
        return [main, *self.description.variants]

    @property
    def tables(self) -> Mapping[str, tuple[Row, ...]]:
        """The rows of each computed table. An earlier release may have lacked one."""
        return self.description.model_extra or {}
