"""Whole figures, with a panel for each stage, as PNG and SVG."""

import io
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from pathdtr.report.figures import plots
from pathdtr.report.figures.flow_diagram import flow_diagram, plot_flow
from pathdtr.report.figures.fonts import supply_fonts, warn_of_boxes
from pathdtr.report.figures.forests import (
    forest_rows,
    in_pages,
    plot_contrasts,
    plot_variants,
    variant_rows,
)
from pathdtr.report.figures.lettering import Canvas, as_svg
from pathdtr.report.figures.panels import (
    MARGIN,
    TITLE,
    add_panel,
    drawing,
    renderer_of,
    side_by_side,
    stack,
)
from pathdtr.report.figures.trajectory import has_gaps, has_trajectory, plot_trajectory
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.results.stored import Results, Row

_WIDTH, _TALLEST = 9.0, 60.0
# The manuscript's figures are as wide as its text, so their letters are printed at full size.
_PAGE_WIDTH = 6.5
_VARIANTS_WIDTH = 8.0
# The tall figures by stage are for the screen: finer pixels would be a tenth of a run's time.
# At these, 8-point letters are a whole number of pixels high, and so as wide as in the SVG.
_PRINT_DPI, _SCREEN_DPI = 243, 117
# Of a forest plot that is printed as wide as a manuscript's text.
_ROWS_ON_A_PAGE = 36
_CAPTIONS = {
    "blips": "Blip estimates by method, with 95% intervals.",
    "rules": "Who the estimated rule treats, for each profile: a combination of the variables that "
    "it may use. A pale cell with ? is a choice that the data can't tell from another.",
    "balance": "Covariate differences before and after balancing, with a line at the warning "
    "level. Covariates with a suppressed count are left out.",
    "overlap": "Propensity overlap: median, quartiles and range, each a mean over several "
    "neighbouring rows. The two groups' ranges should largely coincide.",
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    svg: bytes
    has_boxes: bool = False  # In the PNG. The SVG keeps the letters, for its viewer's fonts.

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> "Picture":
        png = io.BytesIO()
        absent = supply_fonts(figure)
        with drawing():
            figure.canvas.draw()
        # Without an alpha channel the file is quicker to write, and is what journals ask for.
        pixels = Image.fromarray(np.asarray(renderer_of(figure).buffer_rgba())).convert("RGB")
        pixels.save(png, "png", dpi=(figure.dpi, figure.dpi), compress_level=1)
        # Laying it out again would double the time.
        if figure.get_layout_engine():
            figure.set_layout_engine("none")
        with drawing():
            svg = as_svg(figure)
        return cls(name, caption, png.getvalue(), svg, bool(absent))


def new_figure(
    height: float,
    synthetic: bool,
    layout: Literal["constrained"] | None = "constrained",
    dpi: int = _SCREEN_DPI,
    width: float = _WIDTH,
) -> Figure:
    figure = Figure((width, min(height, _TALLEST)), dpi, layout=layout)
    Canvas(figure)
    if synthetic:
        # A constrained layout makes room for the mark only if it may choose the height itself.
        y = None if layout else 1 - 0.05 / figure.get_figheight()
        figure.suptitle(SYNTHETIC, fontsize=8, color="#9C0006", x=0.99, y=y, ha="right")
    return figure


def _page_figure(results: Results, height: float) -> Figure:
    return new_figure(height, results.provenance.synthetic, None, _PRINT_DPI, _PAGE_WIDTH)


def panel_height(results: Results, kind: str, stage: int) -> float:
    """Inches that a stage's panel needs."""
    if kind == "blips":
        terms = len(results.estimates.stages[stage - 1].model.blip_terms)
        return 0.9 + terms * (0.15 + 0.06 * len(results.estimates.options.methods))
    if kind == "rules":
        return 1.0 + 0.28 * len(plots.rule_grid(results, stage).rows)
    if kind == "balance":
        return 1.0 + 0.17 * len(results.description.stages[stage - 1].balance)
    return 2.2


def _contrast_pictures(results: Results, pages: list[list[Row]]) -> list[Picture]:
    """A forest plot of each page's rows, all on one scale."""
    figures, axes = [], []
    for rows in pages:
        figures.append(_page_figure(results, 1.1 + 0.19 * len(rows)))
        axes.append(add_panel(figures[-1]))
        plot_contrasts(results, rows, axes[-1])
    ends = [end for ax in axes for end in ax.get_xlim()]
    for figure, ax in zip(figures, axes, strict=True):
        ax.set_xlim(min(ends), max(ends))
        stack(figure, [ax], shares=[1], title=TITLE + MARGIN)
    caption = (
        f"The difference in {risk_in_words(results)} under each strategy, against treating no "
        "one. Lines are 95% confidence intervals."
    )
    return [Picture.of("contrasts", caption, figure) for figure in figures]


def _contrast_picture(results: Results) -> Picture | None:
    rows = forest_rows(results)
    return _contrast_pictures(results, [rows])[0] if rows else None


def contrast_pages(results: Results, whole: Picture) -> list[Picture]:
    """The forest plot for print: the `whole` if it fits a page, and otherwise in parts."""
    pages = in_pages(forest_rows(results), _ROWS_ON_A_PAGE)
    return [whole] if len(pages) == 1 else _contrast_pictures(results, pages)


def _flow_picture(results: Results) -> Picture:
    diagram = flow_diagram(results, top=TITLE if results.provenance.synthetic else 0.05)
    figure = _page_figure(results, diagram.height)
    plot_flow(diagram, _PAGE_WIDTH, figure.add_axes((0, 0, 1, 1)))
    caption = "The flow of participants."
    if len(results.estimates.stages) > 1 and results.estimates.options.policies:
        caption += " One treatment history can be consistent with several strategies."
    if any(SUPPRESSED in line for box in diagram.boxes for line in box.lines):
        caption += f" {SUPPRESSED} Suppressed, to protect a small count."
    return Picture.of("flow", caption, figure)


def _trajectory_picture(results: Results) -> Picture | None:
    if not has_trajectory(results):
        return None
    figure = _page_figure(results, 3.2)
    plot_trajectory(results, figure.add_axes((0.09, 0.1, 0.64, 0.76)))
    whose = "The share of members with the outcome" if results.counts_members else "The outcome"
    caption = (
        f"{whose} over time, had everyone adhered to each strategy until then. Bars are 95% "
        "confidence intervals."
    )
    if has_gaps(results):
        caption += " An estimate that is withheld, or not estimable, is left out."
    return Picture.of("trajectory", caption, figure)


def manuscript_pictures(results: Results) -> list[Picture]:
    drawn = [_contrast_picture(results), _trajectory_picture(results), _flow_picture(results)]
    return [picture for picture in drawn if picture]


def _variants_picture(results: Results) -> Picture | None:
    if not results.description.variants:
        return None
    height = 1.2 + 0.4 * len(variant_rows(results))
    figure = new_figure(height, results.provenance.synthetic, layout=None, width=_VARIANTS_WIDTH)
    axes = [add_panel(figure), add_panel(figure)]
    plot_variants(results, *axes)
    side_by_side(figure, axes, title=2 * TITLE)
    caption = "The main analysis and its variants, with their sizes and tests. Right is better."
    return Picture.of("sensitivity", caption, figure)


def _picture_by_stage(results: Results, kind: str) -> Picture:
    stages = range(1, len(results.estimates.stages) + 1)
    heights = [panel_height(results, kind, stage) for stage in stages]
    synthetic = results.provenance.synthetic
    figure = new_figure(sum(heights) + 0.2, synthetic, layout=None)
    axes = [add_panel(figure) for _ in stages]
    for stage, ax in zip(stages, axes, strict=True):
        getattr(plots, f"plot_{kind}")(results, stage, ax)
        if stage > 1 and (legend := ax.get_legend()):
            legend.remove()
    for upper, lower in pairwise(axes):
        if upper.get_xlabel() == lower.get_xlabel():
            upper.set_xlabel("")
    stack(figure, axes, shares=[height - 0.7 for height in heights])
    return Picture.of(kind, _CAPTIONS[kind], figure)


def pictures(results: Results) -> list[Picture]:
    """Every figure that these results have, in the workbook's order."""
    drawn = manuscript_pictures(results)
    if of_variants := _variants_picture(results):
        drawn.append(of_variants)
    drawn += [_picture_by_stage(results, kind) for kind in _CAPTIONS]
    if any(picture.has_boxes for picture in drawn):
        warn_of_boxes()
    return drawn
