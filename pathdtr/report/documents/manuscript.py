"""A draft of the paper, from the stored results and the words and tables that the workbook has."""

from collections.abc import Sequence
from pathlib import Path

from pathdtr.basics.names import NO_ONE
from pathdtr.report.documents.word import Gap, Text, WordFile
from pathdtr.report.figures.pictures import Picture, contrast_pages
from pathdtr.report.tables.contrasts import subgroup_in_words
from pathdtr.report.tables.layout import NOT_ESTIMABLE, SUPPRESSED, UNRELIABLE
from pathdtr.report.tables.sample import weighting_note
from pathdtr.report.tables.table import suppression_notes, variance_note
from pathdtr.report.text.answers import gain_answer, stage_answer
from pathdtr.report.text.checks import has_spillover, spillover_in_words
from pathdtr.report.text.findings import (
    best_outcome,
    main_finding,
    question,
    results_sentences,
    sample,
)
from pathdtr.report.text.labels import SYNTHETIC, Labels, members_in_words, with_level
from pathdtr.report.text.methods import ASSUMPTIONS, CHECKS, method_paragraphs, references
from pathdtr.report.text.notes import FOR_THE_ANALYST, sentences_about
from pathdtr.report.text.numbers import (
    in_points,
    mean_decimals,
    p_equals,
    p_number,
    percent,
    written,
)
from pathdtr.report.text.rules import rule
from pathdtr.report.text.variants import SAME_FOR_EVERY_METHOD, variants_in_words
from pathdtr.results.conclusions import supported_stages
from pathdtr.results.stored import ALL, NO_INTERVAL, Cell, Results, Row, Variant, interval_in

# An author takes the first few notes as limitations. The workbook has them all.
_MOST_LIMITATIONS = 6
_OTHER_REASONS = f"Other reasons: {SUPPRESSED}"


def write_manuscript(results: Results, pictures: Sequence[Picture], path: Path) -> None:
    file = WordFile(SYNTHETIC if results.provenance.synthetic else "")
    file.paragraph(Gap("Title"), "Title")
    _in_brief(file, results)
    paragraphs = method_paragraphs(results)
    file.heading("Methods")
    file.paragraph(
        [
            _source(results),
            Gap(
                "Describe the survey: the dates of fieldwork, the sample design, the response "
                "rates and the ethical approval"
            ),
            ".",
        ]
    )
    for title, text in paragraphs.items():
        if title != CHECKS:
            file.heading(title, 2)
            file.paragraph(text)
    file.table("The trial that the analysis emulates.", _trial(results), (1, 4))
    file.heading("Results")
    _sample(file, results)
    _characteristics(file, results)
    _policies(file, results, pictures)
    _rule(file, results)
    if has_spillover(results):
        file.heading("Does it affect the partner?", 2)
        file.paragraph(spillover_in_words(results))
    _sensitivity(file, results)
    if CHECKS in paragraphs:
        file.heading("Checks", 2)
        file.paragraph(paragraphs[CHECKS])
    file.heading("Limitations")
    file.paragraph([ASSUMPTIONS, " ", Gap("Name the confounders that could not be measured"), "."])
    if limitations := _limitations(results):
        file.paragraph(Gap("This run raised the following. Mend each, or put it in your own words"))
    for text in limitations:
        file.paragraph(text, "List Bullet")
    file.heading("References")
    for entry in references(" ".join(paragraphs.values())):
        file.paragraph(entry, "List Number")
    file.save(path)


def _source(results: Results) -> str:
    provenance = results.provenance
    if not provenance.title:
        return ""
    opening = "Synthetic data, in the layout of" if provenance.synthetic else "Data"
    return f"{opening}: {provenance.title.rstrip('.')}. "


def _in_brief(file: WordFile, results: Results) -> None:
    about_rule = rule(results)
    file.heading("In brief")
    file.paragraph(f"{question(results)} The sample was {sample(results)}")
    file.paragraph(main_finding(results))
    file.paragraph(about_rule.text)
    if about_rule.names_a_member:
        file.paragraph(members_in_words(results))
    if results.description.variants:
        file.paragraph(variants_in_words(results))
    if limitations := _limitations(results):
        file.paragraph(f"Main limitation. {limitations[0]}")


def _limitations(results: Results) -> list[str]:
    notes = [note for note in results.notes if note.kind not in FOR_THE_ANALYST]
    return sentences_about(results, notes, remedies=False)[:_MOST_LIMITATIONS]


def _trial(results: Results) -> list[tuple[str, Text]]:
    labels, estimates = Labels(results), results.estimates
    stages = [fitted.specification for fitted in estimates.stages]
    eligibility = [
        f" At stage {number}, only those with {stage.eligible} had a decision."
        for number, stage in enumerate(stages, 1)
        if stage.eligible
    ]
    always_valued = [*results.description.headline.for_everyone, NO_ONE]
    policies = [
        f"{row['policy']} ({row['treats']})"
        for row in results.tables.get("policies", ())
        if row["policy"] not in always_valued
    ]
    confounders = labels.variables_in("treatment_free", "propensity")
    return [
        ("Component", "In this analysis"),
        (
            "Who is eligible",
            [results.provenance.pairing or Gap("Say who is in the sample"), *eligibility],
        ),
        (
            "Strategies",
            f"{'; '.join([*always_valued, *policies])}; and a rule learned from the data.",
        ),
        ("Treatment", "; ".join(labels.stage(k + 1) for k in range(len(stages))) + "."),
        (
            "Time zero",
            [
                f"The first decision ({labels.column(stages[0].treatment)}) ",
                Gap("Give its dates"),
                ".",
            ],
        ),
        ("Follow-up", ["Until the outcome was measured ", Gap("Give its length"), "."]),
        ("Outcome", labels.outcome_with_levels),
        (
            "Contrast",
            "The difference in the chance of the best outcome, if a strategy were followed "
            "throughout.",
        ),
        ("Confounders", f"{'; '.join(confounders) or 'None'}."),
    ]


def _sample(file: WordFile, results: Results) -> None:
    file.paragraph(
        f"The analysis had {sample(results)} Figure 1 shows how they were reached, and Table 2 "
        "describes them."
    )
    caption = f"The flow of the sample. {' '.join(suppression_notes(results))}"
    file.flow(caption, _flow_steps(results))


def _flow_steps(results: Results) -> list[tuple[str, str]]:
    """Each group that was kept, with the losses that came before it."""
    steps: list[tuple[str, str]] = []
    losses: list[str] = []
    for row in results.description.flow:
        count = SUPPRESSED if row.count is None else f"{row.count:,}"
        trial = f"Trial from wave {row.start}. " if row.start and row.kind == "kept" else ""
        line = f"{trial}{row.text}: {count}"
        if row.kind == "kept":
            steps.append((line, "\n".join(losses)))
            losses = []
        elif row.kind == "reason" and row.count is None:
            if _OTHER_REASONS not in losses:
                losses.append(_OTHER_REASONS)
        elif row.kind != "aside":
            losses.append(line)
    return steps


def _characteristic_cell(cell: Cell) -> str:
    if cell.suppressed:
        return SUPPRESSED
    if cell.estimate is None:
        return NOT_ESTIMABLE
    if cell.count is None:
        text = written(cell.estimate, mean_decimals(cell))
    else:
        text = f"{cell.count:,} ({written(cell.estimate, 1)})"
    return text + UNRELIABLE if cell.unreliable else text


def _characteristics(file: WordFile, results: Results) -> None:
    labels = Labels(results)
    headings = ("Characteristic, n (%)", "All", *labels.members.titles)
    rows = [headings]
    for row in results.description.characteristics:
        if row.stage == 1:
            name = labels.level(row.column, row.level) if row.column else labels.who.title
            rows.append((name, *map(_characteristic_cell, row.cells)))
    notes = []
    if labels.who.paired:
        notes.append(f"{members_in_words(results)} s + r is their sum.")
    notes += [weighting_note(results), *suppression_notes(results)]
    notes.append(f"{UNRELIABLE} Unreliable, since it rests on few.")
    first = results.estimates.stages[0].specification
    only_deciding = first.eligible and not results.describes_undecided(1)
    who = "Those with a decision" if only_deciding else "The sample"
    caption = f"{who}, by treatment at the first stage ({labels.column(first.treatment)})."
    widths = [2.6, *(1 for _ in headings[1:])]
    file.table(caption, rows, widths, notes)


def _contrast_cells(labels: Labels, row: Row) -> list[str]:
    risks = [row["chance"], row["chance_against"]]
    p_value = row["p_value"]
    return [
        row["policy"] if row["subgroup"] == ALL else "",
        subgroup_in_words(labels, row),
        *("" if risk is None else percent(risk) for risk in risks),
        in_points(interval_in(row)),
        "" if p_value is None else p_number(p_value),
    ]


def _policies(file: WordFile, results: Results, pictures: Sequence[Picture]) -> None:
    file.paragraph(" ".join(results_sentences(results)))
    rows = [row for row in results.tables.get("contrasts", ()) if row["against"] == NO_ONE]
    if not rows:
        return
    labels = Labels(results)
    headings = [
        "Policy",
        "Group",
        "Chance",
        "If no one is treated",
        "Difference, points (95% CI)",
        "p",
    ]
    note = (
        "A blank chance is suppressed, can't be estimated, or belongs to a difference between "
        "groups."
    )
    file.table(
        f"The chance of {best_outcome(results)} under each policy, against treating no one.",
        [headings, *(_contrast_cells(labels, row) for row in rows)],
        widths=(1.4, 2.2, 0.9, 0.9, 2.0, 1.0),
        notes=[note, variance_note(results)],
    )
    for picture in pictures:
        if picture.name == "contrasts":
            file.picture(picture.caption, [page.png for page in contrast_pages(results, picture)])


def _rule(file: WordFile, results: Results) -> None:
    file.heading("Who should be treated", 2)
    if supported := supported_stages(results):
        for number in range(1, len(results.estimates.stages) + 1):
            if number in supported:
                text = stage_answer(results, number)
            else:
                text = "The data supported no rule."
            file.paragraph(f"{Labels(results).stage(number)}. {text}", "List Bullet")
    else:
        file.paragraph("The data supported no rule about who should be treated.")
    file.paragraph(gain_answer(results))


def _variant_cells(variant: Variant, policy: str) -> list[str]:
    headline = variant.headline
    p_value = headline.overall.p_value if headline.overall else None
    return [
        with_level(variant.name, policy),
        f"{variant.households:,}" if variant.households else f"about {variant.about:,}",
        "" if p_value is None else p_equals(p_value),
        in_points(headline.for_everyone[policy] or NO_INTERVAL),
        in_points(headline.gain or NO_INTERVAL),
    ]


def _sensitivity(file: WordFile, results: Results) -> None:
    if not results.description.variants:
        return
    file.heading("Sensitivity analyses", 2)
    file.paragraph(variants_in_words(results))
    headings = [
        "Analysis",
        "n",
        "Overall test",
        "Everyone against no one",
        "The rule against practice",
    ]
    rows = [
        _variant_cells(variant, policy)
        for variant in results.analyses
        if not variant.failure
        for policy in variant.headline.for_everyone
    ]
    note = (
        "Differences are in points of the chance of each analysis's own best outcome, with 95% "
        "intervals."
    )
    file.table(
        "The main analysis and its variants.",
        [headings, *rows],
        widths=(2.6, 1, 1, 1.9, 1.9),
        notes=[note, SAME_FOR_EVERY_METHOD],
    )
