"""Tables for a terminal and for a notebook. Every name stays text."""

from collections.abc import Sequence
from html import escape

SHOWN_ROWS = 10
_LONGEST_CELL = 80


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
