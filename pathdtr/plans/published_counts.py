"""The part of `pathdtr check` that sets the user's counts beside the published ones."""

from collections.abc import Sequence

from pathdtr.data.panel.findings import Comparison

_SYNTHETIC = (
    "These files are synthetic, so agreement confirms nothing, and a difference is no fault."
)
_DIFFERS = (
    "A count that differs may mean a file cut short, a misread code or another release of the "
    "data. An inferred range may itself be wrong. Find out which before you go on."
)
_HIDDEN = "A count is hidden if it, or its difference from another, is under {min_count}."


def published_lines(
    comparisons: Sequence[Comparison], synthetic: bool, min_count: int
) -> list[str]:
    """Small counts are hidden, so that this part can be shown to whoever keeps the codebook."""
    if not comparisons:
        return []
    lines, shown = [f"{'Yours':>9}  {'Published':>16}"], [0]
    any_hidden = False
    for comparison in comparisons:
        group, count = comparison
        hidden = any(0 < abs(count - other) < min_count for other in shown)
        any_hidden |= hidden
        if not hidden:
            shown.append(count)
        yours = "hidden" if hidden else f"{count:,}"
        theirs = " to ".join(f"{end:,}" for end in dict.fromkeys(group.limits))
        verdict = "" if synthetic or hidden else "agrees   " if comparison.agrees else "DIFFERS  "
        source = f" ({group.source})" if group.source else ""
        lines.append(f"{yours:>9}  {theirs:>16}  {verdict}{group.label}{source}")
    if synthetic:
        lines.append(_SYNTHETIC)
    elif not all(comparison.agrees for comparison in comparisons):
        lines.append(_DIFFERS)
    if any_hidden:
        lines.append(_HIDDEN.format(min_count=min_count))
    return lines
