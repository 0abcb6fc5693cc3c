"""The path syntax of the workloads, for peers that have none of their own."""

import re
from typing import Any

# (operator, operand...): ("label", name, inverted), ("/", a, b...), ("|", a, b...) or ("*" | "+" | "?", a).
Expr = tuple[Any, ...]


def inverse(path: Expr) -> Expr:
    """Return the path walked backwards."""
    op, *rest = path
    if op == "label":
        return (op, rest[0], not rest[1])
    return (op, *map(inverse, reversed(rest)))


def parse(text: str) -> Expr:
    """Parse a path whose labels are all in angle brackets."""
    tokens = re.findall(r"<[^>]*>|\S", text)[::-1]

    def take(token: str) -> bool:
        return bool(tokens) and tokens[-1] == token and bool(tokens.pop())

    def chain(op: str) -> Expr:
        parts: list[Expr] = []
        while not parts or take(op):
            parts.append(chain("/") if op == "|" else step())
        return parts[0] if len(parts) == 1 else (op, *parts)

    def step() -> Expr:
        if take("^"):
            return inverse(step())
        if take("("):
            path = chain("|")
            take(")")
        else:
            path = ("label", tokens.pop()[1:-1], False)
        return next(((op, path) for op in "*+?" if take(op)), path)

    return chain("|")
