"""The flow diagram: from those assessed to those who adhered to each strategy."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pathdtr.report.figures.axes import plain
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.labels import who_of
from pathdtr.report.text.sample_flow import Exclusions, group_sizes, short_flow
from pathdtr.report.text.strategies import counted_units
from pathdtr.report.text.treated import at_time_zero, first_treatments
from pathdtr.results.stored import Results

# All lengths are in inches, measured from the top left.
_LINE, _PADDING, _GAP, _HEAD = 0.155, 0.07, 0.2, 0.05
_LEFT, _RIGHT, _SPINE = 0.1, 6.4, 1.85
_LETTERS_IN_AN_INCH = 14.5
Point = tuple[float, float]


class Box(NamedTuple):
    lines: Sequence[str]
    left: float
    right: float
    top: float

    @property
    def bottom(self) -> float:
        return self.top + _LINE * len(self.lines) + 2 * _PADDING

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2


class Diagram(NamedTuple):
    boxes: list[Box]
    # Each arrow is the points that it passes through.
    arrows: list[list[Point]]

    @property
    def height(self) -> float:
        return max(box.bottom for box in self.boxes) + 0.05


def _box(texts: Sequence[str], left: float, right: float, top: float) -> Box:
    letters = int((right - left - _PADDING) * _LETTERS_IN_AN_INCH)
    return Box([line for text in texts for line in textwrap.wrap(text, letters)], left, right, top)


def _count(count: int | None) -> str:
    return SUPPRESSED if count is None else f"{count:,}"


def _reasons(title: str, exclusions: Exclusions) -> list[str]:
    if len(exclusions.by_reason) == 1:
        return [f"{next(iter(exclusions.by_reason))}: {_count(exclusions.total)}"]
    reasons = [f"{reason}: {_count(count)}" for reason, count in exclusions.by_reason.items()]
    return [f"{title}: {_count(exclusions.total)}, of which", *reasons]


def _spine(results: Results) -> list[tuple[list[str], list[str]]]:
    """Each box down the left, with the box of those who were left out just after it."""
    flow, units = short_flow(results), counted_units(results)
    steps = []
    if flow.ineligible and flow.ineligible.by_reason:
        assessed = units
        if who_of(results).paired:
            assessed = "household-waves" if flow.by_trial else "households"
        title = f"Assessed for eligibility: {_count(flow.assessed)} {assessed}"
        steps.append(([title], _reasons("Excluded", flow.ineligible)))
    if flow.left_out.by_reason:
        title = f"Eligible{at_time_zero(results)}" if flow.ineligible else "In the data"
        steps.append(
            ([f"{title}: {_count(flow.eligible)} {units}"], _reasons("Not analysed", flow.left_out))
        )
    trials = [f"Trial from wave {start}: {_count(n)}" for start, n in flow.by_trial.items()]
    return [*steps, ([f"Analysed: {flow.analysed:,} {units}", *trials], [])]


def _one_and_both(results: Results, treated: int | None) -> list[str]:
    """Of the `treated` pairs. The audit has released both counts, and so their difference."""
    both = results.description.characteristics[0].cells[-1].count
    if not who_of(results).paired or results.estimates.members.is_ordered or not (treated and both):
        return []
    return [f"One member: {treated - both:,}; both members: {both:,}"]


def flow_diagram(results: Results, top: float) -> Diagram:
    boxes, arrows = list[Box](), list[list[Point]]()
    for kept, left_out in _spine(results):
        if boxes:
            arrows.append([(_SPINE, boxes[-2].bottom), (_SPINE, top)])
        boxes.append(_box(kept, _LEFT, 2 * _SPINE - _LEFT, top))
        if left_out:
            aside = _box(left_out, 2 * _SPINE - _LEFT + _GAP, _RIGHT, boxes[-1].bottom)
            boxes.append(aside)
            arrows.append([(_SPINE, aside.centre[1]), (aside.left, aside.centre[1])])
            top = aside.bottom + _GAP / 2

    analysed, titles = boxes[-1], first_treatments(results)
    width = (_RIGHT - _LEFT + _GAP) / len(titles)
    fork = analysed.bottom + _GAP * 0.75
    for place, (title, size) in enumerate(zip(titles, group_sizes(results), strict=True)):
        left = _LEFT + place * width
        texts = [f"{title}{at_time_zero(results)}: {_count(size)}"]
        if place and len(titles) == 2:
            texts += _one_and_both(results, size)
        boxes.append(_box(texts, left, left + width - _GAP, fork + _GAP))
        x = boxes[-1].centre[0]
        arrows.append([(_SPINE, analysed.bottom), (_SPINE, fork), (x, fork), (x, fork + _GAP)])

    policies = results.tables.get("policies", ())
    if policies and len(results.estimates.stages) > 1:
        groups = boxes[-len(titles) :]
        top = max(box.bottom for box in groups) + _GAP
        followers = [f"{row['policy']}: {_count(row['followed'])}" for row in policies]
        boxes.append(_box(["Adhered to a strategy throughout", *followers], _LEFT, _RIGHT, top))
        arrows += [[(box.centre[0], box.bottom), (box.centre[0], top)] for box in groups]
    return Diagram(boxes, arrows)


def _arrowhead(arrow: Sequence[Point]) -> list[Point]:
    """Every arrow ends pointing down or to the right."""
    (x_before, _), (x, y) = arrow[-2:]
    if x == x_before:
        return [(x - _HEAD / 2, y - _HEAD), (x, y), (x + _HEAD / 2, y - _HEAD)]
    return [(x - _HEAD, y - _HEAD / 2), (x, y), (x - _HEAD, y + _HEAD / 2)]


def plot_flow(diagram: Diagram, width: float, ax: Axes) -> None:
    """On Axes that fill a figure of this `width` and the diagram's height."""
    lines = [*diagram.arrows, *map(_arrowhead, diagram.arrows)]
    for box in diagram.boxes:
        corners = [(box.left, box.top), (box.right, box.top), (box.right, box.bottom)]
        lines.append([*corners, (box.left, box.bottom), corners[0]])
        text = "\n".join(plain(line, width=200) for line in box.lines)
        ax.text(*box.centre, text, ha="center", va="center", fontsize=8.5, linespacing=1.3)
    ax.add_collection(LineCollection(lines, colors="black", linewidths=0.7))
    ax.set(xlim=(0, width), ylim=(diagram.height, 0))
    ax.set_axis_off()
