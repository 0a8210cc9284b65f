"""The direct and spillover effects."""

from collections.abc import Iterator

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.text.checks import both_eligible, has_spillover, spillover_in_words
from pathdtr.report.text.findings import leads_with_members
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.treated import occasion
from pathdtr.results.conclusions import MemberEffect, member_effects
from pathdtr.results.stored import Results


def spillover(results: Results) -> Iterator[Block]:
    """Where these effects lead the paper, they are given with the main finding instead."""
    if has_spillover(results) and not leads_with_members(results):
        yield Heading("Direct and spillover effects", 2)
        yield paragraph(
            f"{ref('spillover')} gives the effects of a member's own treatment and of their "
            "partner's.",
            spillover_in_words(results),
        )
        yield spillover_table(results)


def _titled_effects(results: Results) -> Iterator[tuple[str, MemberEffect]]:
    for level, effects in member_effects(results).items():
        for title, effect in (
            ("Direct, partner untreated", effects.direct),
            ("Direct, partner treated", effects.direct_if_treated),
            ("Spillover, on an untreated member", effects.spillover),
            ("Spillover, on a treated member", effects.spillover_if_treated),
        ):
            yield (title if level is None else f"{level}: {title}"), effect


def spillover_table(results: Results) -> Table:
    effects, difference = dict(_titled_effects(results)), "Difference, percentage points (95% CI)"
    over = f" and the {occasion(results)}s" if len(results.estimates.stages) > 1 else ""
    pairs = both_eligible(results)
    notes = [f"Each is averaged over the two members{over}{f', among {pairs}' if pairs else ''}."]
    if results.tables.get("member_risks"):
        risks = ["With the treatment, % (95% CI)", "Without it, % (95% CI)"]
        rows = [["Effect", *risks, difference, "Risk ratio (95% CI)"]]
        for title, effect in effects.items():
            measures = (effect.risk, effect.reference_risk, effect.difference)
            rows.append([title, *map(cells.percentage, measures), cells.a_ratio(effect.ratio)])
        reasons = "are for those pairs only, and " * bool(pairs)
        notes.append(
            "The probabilities are standardised to the pairs' covariates, which the intervals take "
            f"as fixed. They can differ from those in {ref('effects')}, since they {reasons}come "
            "from models of each member's own outcome."
        )
        notes += cells.rounding_notes(rows)
    else:
        rows = [["Effect", difference]]
        rows += [[title, cells.percentage(each.difference)] for title, each in effects.items()]
        if "member_risks" in results.tables:
            notes.append("The probabilities and their ratios are withheld, or not estimable.")
    caption = (
        f"The direct and spillover effects on a member's probability of "
        f"{Wording(results).member_outcome}."
    )
    widths = (1.6, 1.4, 1.4, 1.5, 1.4)[: len(rows[0])]
    return Table("spillover", caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])
