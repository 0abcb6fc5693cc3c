"""Tables and drawings for a terminal and for a notebook. Every name stays text."""

from collections.abc import Sequence
from html import escape

SHOWN_ROWS = 10
_LONGEST_CELL = 80

# The measures of a drawing, in pixels of a 12-pixel monospace font.
_LETTER = 7.3
_PADDING = 8
_ARROW_HEAD = 7
_BOX_HEIGHT = 26
_LINE_HEIGHT = 40


def printable(text: str) -> str:
    """Write control characters as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cell(value: object) -> str:
    text = "" if value is None else str(value)
    return printable(text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…")


def text_table(heading: str, titles: Sequence[str], rows: Sequence[Sequence[object]], is_cut: bool) -> str:
    lines = [[cell(value) for value in row] for row in (titles, *rows)] if titles and rows else []
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join([heading, *body, *(["…"] if is_cut else [])])


def html_text(text: str) -> str:
    # A notebook would typeset what stands between two dollar signs, unless they are in different elements.
    return escape(text).replace("$", "<span>$</span>")


def html_table(heading: str, titles: Sequence[str], rows: Sequence[Sequence[object]], is_cut: bool) -> str:
    def line(tag: str, values: Sequence[object]) -> str:
        cells = (f'<{tag} style="text-align:left">{html_text(cell(value))}</{tag}>' for value in values)
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in rows) + (line("td", ["…"] * len(titles)) if is_cut else "")
    table = f"<table><thead>{line('th', titles)}</thead><tbody>{body}</tbody></table>"
    heading = html_text(heading).replace("\n", "<br>")
    return f"<div><p>{heading}</p>{table if titles and rows else ''}</div>"


def svg_chains(chains: Sequence[tuple[Sequence[str], Sequence[tuple[str, bool]]]]) -> str:
    """Draw each chain on a line: its nodes in boxes, and between them edges that may point backwards."""
    shapes: list[str] = []
    width = 0.0
    for number, (nodes, edges) in enumerate(chains):
        x = 1.0
        y = number * _LINE_HEIGHT + _LINE_HEIGHT // 2
        for place, node in enumerate(nodes):
            x = _draw_node(shapes, cell(node), x, y)
            if place < len(edges):
                label, is_inverse = edges[place]
                x = _draw_edge(shapes, cell(label), is_inverse, x, y)
        width = max(width, x + 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{len(chains) * _LINE_HEIGHT}" '
        'style="max-width:none" font-family="monospace" font-size="12" text-anchor="middle" '
        f'fill="currentColor">{"".join(shapes)}</svg>'
    )


def _draw_node(shapes: list[str], name: str, x: float, y: int) -> float:
    width = _LETTER * len(name) + 2 * _PADDING
    shapes.append(
        f'<rect x="{x:.0f}" y="{y - _BOX_HEIGHT // 2}" width="{width:.0f}" height="{_BOX_HEIGHT}" rx="5" '
        'fill="#4a90d9" fill-opacity="0.15" stroke="#4a90d9"/>'
        f'<text x="{x + width / 2:.0f}" y="{y + 4}">{escape(name)}</text>'
    )
    return x + width


def _draw_edge(shapes: list[str], label: str, is_inverse: bool, x: float, y: int) -> float:
    end = x + _LETTER * len(label) + 3 * _PADDING
    tip, back = (x, _ARROW_HEAD) if is_inverse else (end, -_ARROW_HEAD)
    shapes.append(
        f'<path d="M{x:.0f} {y}H{end:.0f}M{tip:.0f} {y}l{back} -3v6z" stroke="currentColor"/>'
        f'<text x="{(x + end) / 2:.0f}" y="{y - 6}">{escape(label)}</text>'
    )
    return end
