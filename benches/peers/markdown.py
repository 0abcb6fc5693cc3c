"""Tables, and their places in the documentation."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = [DOCS / "performance.md", DOCS / "measurements.md", DOCS / "python.md", DOCS.parent / "README.md"]


def rounded(value: float) -> str:
    """Return three digits of a value, or all that are before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def code(query: str) -> str:
    return "`" + re.sub("[<>]", "", query) + "`"


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def publish(tables: dict[str, str], write: bool) -> None:
    """Print tables or, with `write`, put each between its `<!-- name -->` and `<!-- end -->` marks."""
    if not write:
        print("\n\n".join(tables.values()))
        return
    unplaced = set(tables)
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for name, content in tables.items():
            before, mark, rest = text.partition(f"<!-- {name} -->")
            if mark:
                text = f"{before}{mark}\n{content}\n{rest[rest.index('<!-- end -->') :]}"
                unplaced.discard(name)
        page.write_text(text, encoding="utf-8")
    if unplaced:
        raise SystemExit(f"no page has a place for {sorted(unplaced)}")
