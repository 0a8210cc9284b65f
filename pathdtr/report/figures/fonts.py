"""Find installed fonts for letters that the usual one lacks, such as Chinese."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from pathdtr.basics.errors import PathdtrWarning

# Those that come with Windows and macOS, then the usual ones on Linux. Any other is tried next.
_PREFERRED = (
    *("Microsoft YaHei", "Microsoft JhengHei", "Yu Gothic", "Malgun Gothic", "SimHei"),
    *("Segoe UI", "Nirmala UI", "Leelawadee UI", "PingFang SC", "Arial Unicode MS"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei"),
)


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """matplotlib warns of each absent letter, and logs each font that has no bold."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            yield
    finally:
        log.setLevel(level)


def _lacking(text: Text, family: str, letters: set[str]) -> set[str]:
    properties = text.get_fontproperties().copy()
    properties.set_family(family)
    try:
        font = font_manager.get_font(font_manager.findfont(properties))
    except (OSError, RuntimeError, ValueError):  # A font that is damaged, or has been removed.
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed() -> list[str]:
    names = {font.name for font in font_manager.fontManager.ttflist}
    preferred = [name for name in _PREFERRED if name in names]
    others = [name for name in sorted(names - set(_PREFERRED)) if not _is_last_resort(name)]
    return preferred + others


def _is_last_resort(family: str) -> bool:
    """Such a font has a box for every letter."""
    return "lastresort" in family.replace(" ", "").lower()


def supply_fonts(drawing: Figure | Axes) -> set[str]:
    """Give each text the further fonts that it needs. Returns the letters that no font has."""
    absent: set[str] = set()
    with quiet_fonts():
        for text in drawing.findobj(Text):
            if not text.get_text().isascii():
                letters = set(text.get_text()) - {"\n"} - absent
                absent |= _add_fonts(text, letters)
    return absent


def _add_fonts(text: Text, needed: set[str]) -> set[str]:
    """Add each font that has some of the `needed` letters. Returns those that none has."""
    original = text.get_fontfamily()
    families = list(original)
    for family in [*original, *_installed()]:
        if not needed:
            break
        still_needed = _lacking(text, family, needed)
        if still_needed != needed and family not in families:
            families.append(family)
        needed = still_needed
    if families != original:
        text.set_fontfamily(families)
        text.get_window_extent()  # matplotlib remembers its search, and so logs no more.
    return needed


def warn_of_boxes() -> None:
    warnings.warn(
        "No installed font has some of the labels' letters, so the figures show boxes for them. "
        "The tables are not affected. Install a font for that script and delete matplotlib's "
        "fontlist file, or use other labels.",
        PathdtrWarning,
        stacklevel=4,
    )


def legible(ax: Axes) -> Axes:
    """Prepare Axes that the user will draw later, when matplotlib's warnings can't be caught."""
    if absent := supply_fonts(ax):
        boxes = dict.fromkeys(map(ord, absent), "□")
        for axis in (ax.xaxis, ax.yaxis):
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if absent & set("".join(labels)):
                axis.set_ticklabels([label.translate(boxes) for label in labels])
        for text in ax.findobj(Text):
            text.set_text(text.get_text().translate(boxes))
        warn_of_boxes()
    return ax
