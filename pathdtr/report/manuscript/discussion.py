"""The Discussion, and the declarations that only the author can make."""

from collections.abc import Iterator

from pathdtr.report.manuscript.blocks import Block, Heading, Paragraph, gap, paragraph
from pathdtr.report.manuscript.limitations import limitations
from pathdtr.report.text.findings import conclusion
from pathdtr.results.stored import Results

_DECLARATIONS = {
    "Ethics": "Name the committee that approved the study and its reference, or say why none did",
    "Registration": "Say whether, where and when the protocol was registered",
    "Data and code": "Say how others can get the data, and the plan, codebook or script",
    "Funding": "Name the funders, and their role in the study",
    "Competing interests": "Declare each author's",
}


def discussion(results: Results) -> Iterator[Block]:
    yield Heading("Discussion")
    yield paragraph(
        conclusion(results), gap("Interpret this, and set it beside earlier trials and studies")
    )
    yield Heading("Limitations", 2)
    yield from limitations(results)


def declarations() -> Iterator[Block]:
    yield Heading("Declarations")
    for topic, request in _DECLARATIONS.items():
        yield Paragraph(gap(request), lead=f"{topic}.")
