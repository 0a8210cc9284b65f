"""A draft of the paper, from the stored results and the words and tables that the workbook has."""

from collections.abc import Sequence
from pathlib import Path

from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.report.documents.word import Gap, Text, WordFile
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.tables.contrasts import subgroup_in_words
from pathdtr.report.tables.layout import NOT_ESTIMABLE, SUPPRESSED, UNRELIABLE
from pathdtr.report.tables.sample import weighting_note
from pathdtr.report.tables.table import suppression_notes, variance_note
from pathdtr.report.text.answers import gain_answer, stage_answer
from pathdtr.report.text.checks import (
    SAME_FOR_EVERY_METHOD,
    has_spillover,
    spillover_in_words,
    variants_in_words,
)
from pathdtr.report.text.findings import (
    best_outcome,
    findings,
    results_sentences,
    sample,
    supported_stages,
)
from pathdtr.report.text.labels import SYNTHETIC, Labels, in_points, members_in_words, p_equals
from pathdtr.report.text.methods import ASSUMPTIONS, CHECKS, method_paragraphs, references
from pathdtr.report.text.notes import FOR_THE_ANALYST, sentences_about
from pathdtr.results.stored import ALL, NO_INTERVAL, Cell, Results, interval_in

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
    if found := _limitations(results):
        file.paragraph(Gap("This run raised the following. Mend each, or put it in your own words"))
    for text in found:
        file.paragraph(text, "List Bullet")
    file.heading("References")
    for entry in references(" ".join(paragraphs.values())):
        file.paragraph(entry, "List Number")
    file.save(path)


def _source(results: Results) -> str:
    about = results.provenance
    opening = "Synthetic data, in the layout of" if about.synthetic else "Data"
    return f"{opening}: {about.title.rstrip('.')}. " * bool(about.title)


def _in_brief(file: WordFile, results: Results) -> None:
    found = findings(results)
    file.heading("In brief")
    file.paragraph(f"{found.question} The sample was {found.sample}")
    file.paragraph(found.verdict)
    for own in found.chances:
        name, chance, difference = own.cells
        beside = f"; against treating no one, in points (95% CI): {difference}" * bool(difference)
        file.paragraph(f"{name}: {chance}{beside}", "List Bullet")
    file.paragraph(found.rule)
    if "member s" in found.rule or "member r" in found.rule:
        file.paragraph(members_in_words(results))
    if results.description.variants:
        file.paragraph(variants_in_words(results))
    for text in _limitations(results)[:1]:
        file.paragraph(f"Main limitation. {text}")


def _limitations(results: Results) -> list[str]:
    notes = [note for note in results.notes if note.kind not in FOR_THE_ANALYST]
    return sentences_about(results, notes, remedies=False)[:_MOST_LIMITATIONS]


def _trial(results: Results) -> list[tuple[str, Text]]:
    labels, estimates = Labels(results), results.estimates
    stages = [fitted.specification for fitted in estimates.stages]
    deciding = [
        f" At stage {k}, only those with {s.eligible} had a decision."
        for k, s in enumerate(stages, 1)
        if s.eligible
    ]
    policies = [
        f"{row['policy']} ({row['treats']})" for row in results.tables.get("policies", ())[:-2]
    ]
    names = (name for stage in stages for name in stage.variables("treatment_free", "propensity"))
    confounders = dict.fromkeys(labels.variable(labels.members.stem(name)) for name in names)
    return [
        ("Component", "In this analysis"),
        (
            "Who is eligible",
            [results.provenance.pairing or Gap("Say who is in the sample"), *deciding],
        ),
        (
            "Strategies",
            f"{'; '.join([EVERYONE, NO_ONE, *policies])}; and a rule learned from the data.",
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
        (
            "Outcome",
            f"{labels.column(estimates.outcome)}. From worst to best: "
            f"{', '.join(labels.outcome_levels)}.",
        ),
        (
            "Contrast",
            "The difference in the chance of the best outcome, if a strategy were followed "
            "throughout.",
        ),
        ("Confounders", f"{'; '.join(confounders) or 'None'}."),
    ]


def _sample(file: WordFile, results: Results) -> None:
    labels, steps, lost = Labels(results), [], list[str]()
    file.paragraph(
        f"The analysis had {sample(results)} Figure 1 shows how they were reached, and Table 2 "
        "describes them."
    )
    for row in results.description.flow:
        line = f"{row.text}: {SUPPRESSED if row.count is None else f'{row.count:,}'}"
        if row.kind == "kept":
            steps.append((line, "\n".join(lost)))
            lost = []
        elif row.kind == "reason" and row.count is None:
            lost += [_OTHER_REASONS] * (_OTHER_REASONS not in lost)
        elif row.kind != "aside":
            lost.append(line)
    notes = suppression_notes(results)
    file.flow(f"The flow of the sample. {' '.join(notes)}", steps)

    def cell(own: Cell) -> str:
        if own.suppressed or own.estimate is None:
            return SUPPRESSED if own.suppressed else NOT_ESTIMABLE
        text = f"{own.estimate:.2f}" if own.count is None else f"{own.count:,} ({own.estimate:.1f})"
        return text + UNRELIABLE * own.unreliable

    rows = [("Characteristic, n (%)", "All", *labels.members.titles)]
    for own in results.description.characteristics:
        if own.stage == 1:
            name = labels.level(own.column, own.level) if own.column else labels.who.title
            rows.append((name, *map(cell, own.cells)))
    members = labels.who.of_pairs(f"{members_in_words(results)} s + r is their sum. ")
    first = results.estimates.stages[0].specification
    whose = "Those with a decision" if first.eligible else "The sample"
    file.table(
        f"{whose}, by treatment at the first stage ({labels.column(first.treatment)}).",
        rows,
        (2.6, *[1] * (len(rows[0]) - 1)),
        [
            members + weighting_note(results),
            *notes,
            f"{UNRELIABLE} Unreliable, since it rests on few.",
        ],
    )


def _policies(file: WordFile, results: Results, pictures: Sequence[Picture]) -> None:
    labels, rows = (
        Labels(results),
        [row for row in results.tables.get("contrasts", ()) if row["against"] == NO_ONE],
    )
    file.paragraph(" ".join(results_sentences(results)))
    if not rows:
        return
    table: list[Sequence[str]] = [
        ("Policy", "Group", "Chance", "If no one is treated", "Difference, points (95% CI)", "p")
    ]
    for row in rows:
        chances = (
            "" if row[key] is None else f"{row[key]:.1%}" for key in ("chance", "chance_against")
        )
        p_value = (
            ""
            if row["p_value"] is None
            else p_equals(row["p_value"]).removeprefix("p ").removeprefix("= ")
        )
        table.append(
            (
                row["policy"] * (row["subgroup"] == ALL),
                subgroup_in_words(labels, row),
                *chances,
                in_points(interval_in(row)),
                p_value,
            )
        )
    note = (
        "A blank chance is suppressed, can't be estimated, or belongs to a difference between "
        "groups."
    )
    file.table(
        f"The chance of {best_outcome(results)} under each policy, against treating no one.",
        table,
        (1.4, 2.2, 0.9, 0.9, 2.0, 1.0),
        [note, variance_note(results)],
    )
    for picture in pictures:
        if picture.name == "contrasts":
            file.picture(picture.caption, picture.png)


def _rule(file: WordFile, results: Results) -> None:
    file.heading("Who should be treated", 2)
    stages, labels = supported_stages(results), Labels(results)
    if not stages:
        file.paragraph("The data supported no rule about who should be treated.")
    for number in range(1, len(results.estimates.stages) + 1) if stages else ():
        text = stage_answer(results, number) if number in stages else "The data supported no rule."
        file.paragraph(f"{labels.stage(number)}. {text}", "List Bullet")
    file.paragraph(gain_answer(results))


def _sensitivity(file: WordFile, results: Results) -> None:
    if not results.description.variants:
        return
    file.heading("Sensitivity analyses", 2)
    file.paragraph(variants_in_words(results))
    rows = [
        ("Analysis", "n", "Overall test", "Everyone against no one", "The rule against practice")
    ]
    for own in (own for own in results.analyses if not own.failure):
        found, size = (
            own.headline,
            f"{own.households:,}" if own.households else f"about {own.about:,}",
        )
        p_value = found.overall.p_value if found.overall else None
        test = "" if p_value is None else p_equals(p_value)
        rows.append(
            (
                own.name,
                size,
                test,
                in_points(found.everyone or NO_INTERVAL),
                in_points(found.gain or NO_INTERVAL),
            )
        )
    note = (
        "Differences are in points of the chance of each analysis's own best outcome, with 95% "
        "intervals."
    )
    file.table(
        "The main analysis and its variants.",
        rows,
        (2.6, 1, 1, 1.9, 1.9),
        [note, SAME_FOR_EVERY_METHOD],
    )
