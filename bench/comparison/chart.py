"""The results as SVG: one panel of bars for each row that compares servers."""
from xml.sax.saxutils import escape

from .rows import OURS, REFLECTOR, ROWS, SERVERS, Results, Row
from .session import Figure

COLUMNS = 2
MARGIN, PANEL_WIDTH, HEADING, LINE = 20, 450, 46, 21
NAME_WIDTH, BAR_WIDTH = 76, 260
COLOURS = {OURS: "#0b62c4", REFLECTOR: "#d0d4da"}
PEER_COLOUR, INK, FAINT_INK = "#848d99", "#1c2128", "#57606a"


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(text)}</text>'


def _panel(row: Row, figures: dict[str, Figure], x: int, y: int) -> list[str]:
    unit = row.unit + (", lower is better" if row.lower_is_better else "")
    parts = [_text(x, y + 16, row.title, 'font-size="15" font-weight="bold"'),
             _text(x, y + 34, unit, f'font-size="12" fill="{FAINT_INK}"')]
    longest = max(figure.value for figure in figures.values()) or 1
    for line, server in enumerate(name for name in SERVERS if name in figures):
        figure, top = figures[server], y + HEADING + line * LINE
        width = max(BAR_WIDTH * figure.value / longest, 1)
        label = f"{figure.value:,.0f}" + (" (invalid)" if figure.faults else "")
        parts += [_text(x, top + 12, server),
                  f'<rect x="{x + NAME_WIDTH}" y="{top}" width="{width:.1f}" height="15" '
                  f'fill="{COLOURS.get(server, PEER_COLOUR)}"/>',
                  _text(x + NAME_WIDTH + width + 6, top + 12, label)]
    return parts


def render(results: Results, caption: str) -> str:
    names = [name for name, figures in results.items() if len(figures) > 1]
    parts, y = [], MARGIN
    for first in range(0, len(names), COLUMNS):
        band = names[first:first + COLUMNS]
        for column, name in enumerate(band):
            parts += _panel(ROWS[name], results[name], MARGIN + column * PANEL_WIDTH, y)
        y += HEADING + LINE * max(len(results[name]) for name in band) + MARGIN
    parts.append(_text(MARGIN, y + 4, caption, f'font-size="12" fill="{FAINT_INK}"'))
    width, height = 2 * MARGIN + COLUMNS * PANEL_WIDTH, y + MARGIN
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="{INK}">',
        f'<rect width="{width}" height="{height}" fill="white"/>', *parts, "</svg>", ""])
