"""The title and the summary at the top of a plot. They hold file names, which may be in any script."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine

from sideslipd.replaying.summary import LABEL_WIDTH
from sideslipd.terminal import printable

PAGE_WIDTH, MARGIN = 8.27, 0.25  # in inches: A4's width
POINTS_PER_INCH = 72
TITLE_SIZE, TEXT_SIZE = 12, 7  # in points
TITLE_COLUMNS, TEXT_COLUMNS = 74, 128  # that fit between the margins
LINE_SPACING = 1.4
FONT = "DejaVu Sans Mono"  # which comes with matplotlib


def write_heading(figure: Figure, title: str, summary: Sequence[str], body_height: float) -> None:
    """Sizes the page for the heading and `body_height` inches under it, which are left to the layout."""
    families, undrawable = _fonts_for("".join(map(printable, (title, *summary))))

    def wrapped(text: str, columns: int, indent: int) -> list[str]:
        drawable = "".join(ascii(char)[1:-1] if char in undrawable else char for char in printable(text))
        return textwrap.wrap(drawable, columns, subsequent_indent=" " * indent)

    rows = [(row, TITLE_SIZE) for row in wrapped(title, TITLE_COLUMNS, 0)]
    rows += [(row, TEXT_SIZE) for line in summary for row in wrapped(line, TEXT_COLUMNS, LABEL_WIDTH + 2)]
    height = body_height + sum(size for _, size in rows) * LINE_SPACING / POINTS_PER_INCH + 3 * MARGIN
    figure.set_size_inches(PAGE_WIDTH, height)
    side = MARGIN / PAGE_WIDTH
    figure.set_layout_engine(
        ConstrainedLayoutEngine(
            rect=(side, MARGIN / height, 1 - 2 * side, (body_height + MARGIN / 2) / height)
        )
    )
    top = height - MARGIN
    for row, size in rows:
        figure.text(side, top / height, row, va="top", family=families, size=size)
        top -= size * LINE_SPACING / POINTS_PER_INCH


def _fonts_for(text: str) -> tuple[list[str], set[str]]:
    """The installed fonts that draw it between them, and the characters that none of them has."""
    regular = {font.name for font in fontManager.ttflist if font.weight == 400 and font.style == "normal"}
    families, missing = [], set(text)
    fallbacks = sorted(name for name in regular if "Last Resort" not in name)  # which has only boxes
    for family in (FONT, *fallbacks):
        if not missing:
            break
        font = get_font(findfont(FontProperties(family=[family])))
        if drawn := {char for char in missing if font.get_char_index(ord(char))}:
            families.append(family)
            missing -= drawn
    return families, missing
