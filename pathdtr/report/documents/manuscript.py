"""A draft of the paper, in the order of the TARGET guideline, from the stored results alone."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pathdtr.report.documents.word import WordFile
from pathdtr.report.figures.forests import has_subgroups
from pathdtr.report.figures.pictures import Picture, contrast_pages
from pathdtr.report.manuscript.blocks import (
    Block,
    Heading,
    Paragraph,
    in_order_of_citation,
    numbered,
    texts_of,
)
from pathdtr.report.manuscript.discussion import declarations, discussion
from pathdtr.report.manuscript.effects import effects
from pathdtr.report.manuscript.front import abstract, introduction
from pathdtr.report.manuscript.methods import methods
from pathdtr.report.manuscript.participants import participants
from pathdtr.report.manuscript.protocol import data_citation
from pathdtr.report.manuscript.secondary import learned_rule
from pathdtr.report.manuscript.sensitivity import sensitivity
from pathdtr.report.manuscript.spillover import spillover
from pathdtr.report.manuscript.supplement import supplement
from pathdtr.report.manuscript.unlabelled import with_gaps_for_labels
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.report.text.references import references
from pathdtr.results.stored import Results


def _paper(
    results: Results, pictures: Mapping[str, Picture], forest: Sequence[Picture]
) -> Iterator[Block]:
    yield from abstract(results)
    yield from introduction(results)
    yield from methods(results)
    yield Heading("Results")
    yield from participants(results, pictures)
    yield from effects(results, pictures, forest)
    yield from spillover(results)
    yield from learned_rule(results)
    yield from sensitivity(results)
    yield from discussion(results)
    yield from declarations()


def write_manuscript(results: Results, pictures: Sequence[Picture], path: Path) -> None:
    """`pictures` holds at least those of `manuscript_pictures`."""
    by_name = {picture.name: picture for picture in pictures}
    forest = contrast_pages(results, by_name["contrasts"]) if has_subgroups(results) else []
    results = with_gaps_for_labels(results)  # A picture can hold no gap, so those come first.
    paper = list(_paper(results, by_name, forest))
    details = in_order_of_citation(list(supplement(results)), paper)
    cited = references(" ".join(texts_of([*paper, *details])))
    bibliography: list[Block] = [
        Heading("References"),
        *(Paragraph(e, style="Reference") for e in cited),
        *data_citation(results),
    ]

    numbers = numbered(paper) | numbered(details, prefix="S")
    file = WordFile(numbers, banner=SYNTHETIC if results.provenance.synthetic else "")
    file.write([*paper, *bibliography, *details])
    file.save(path)
