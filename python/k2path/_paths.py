"""The paths that match a query."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, overload

from . import _display, _files, _native
from ._options import FilePath
from ._table import Columnar

# A longer path is shown with this many steps from its start.
_SHOWN_STEPS = 30


class Step(NamedTuple):
    """One edge of a path. If it is `inverse`, the graph's edge leads from `target` to `source`."""

    source: str
    edge: str
    target: str
    inverse: bool


class Path:
    """One path. Its length is the number of its steps.

    nodes: The names along it, from the query's subject to its object.
    steps: The edges between them.
    labels: The readable label of each node or edge that has one, if the query asked for labels.
    cost: The sum of the weights of its edges, if the query has a weight.
    """

    __slots__ = ("cost", "labels", "nodes", "steps")

    def __init__(
        self, start: str, steps: Sequence[Step], labels: Mapping[str, str], cost: float | None = None
    ) -> None:
        self.nodes = (start, *(step.target for step in steps))
        self.steps = tuple(steps)
        self.labels = labels
        self.cost = cost

    def __len__(self) -> int:
        return len(self.steps)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Path) and (self.nodes, self.steps) == (other.nodes, other.steps)

    def __hash__(self) -> int:
        return hash((self.nodes, self.steps))

    def _chain(self) -> tuple[list[str], list[tuple[str, bool]]]:
        def worded(name: str) -> str:
            has_label = name in self.labels and not str(name).startswith('"')
            return f"{name} ({self.labels[name]})" if has_label else str(name)

        nodes = [worded(node) for node in self.nodes[: _SHOWN_STEPS + 1]]
        edges = [(worded(step.edge), step.inverse) for step in self.steps[:_SHOWN_STEPS]]
        if len(self) > _SHOWN_STEPS:
            edges.append((f"… {_display.counted(len(self) - _SHOWN_STEPS, 'step')} …", False))
            nodes.append(worded(self.nodes[-1]))
        return nodes, edges

    def __repr__(self) -> str:
        nodes, edges = self._chain()
        words = [nodes[0]]
        for (edge, is_inverse), node in zip(edges, nodes[1:], strict=True):
            words += [f"<-{edge}-" if is_inverse else f"-{edge}->", node]
        return _display.printable(" ".join(words)) + ("" if self.cost is None else f", cost {self.cost}")

    def _repr_html_(self) -> str:
        return _drawing("", [self])


def _drawing(heading: str, paths: Sequence[Path]) -> str:
    """Draw the union of some paths, with their ends marked."""
    labels = {name: _display.printable(label) for path in paths for name, label in path.labels.items()}
    ends = {end for path in paths for end in (path.nodes[0], path.nodes[-1])}
    names = dict.fromkeys(node for path in paths for node in path.nodes)
    numbers = {name: number for number, name in enumerate(names)}

    def node(name: str) -> tuple[str, str, bool]:
        shown = _display.printable(name)
        has_note = name in labels and not name.startswith('"')
        return labels.get(name, shown), shown if has_note else "", name in ends

    def edge(step: Step) -> tuple[int, str, int]:
        tail, head = (step.target, step.source) if step.inverse else (step.source, step.target)
        return numbers[tail], labels.get(step.edge, _display.printable(step.edge)), numbers[head]

    edges = dict.fromkeys(edge(step) for path in paths for step in path.steps)
    svg = _native.draw([node(name) for name in names], list(edges))
    caption = f"<p>{_display.html_text(heading)}</p>" if heading else ""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">{caption}{svg}</div>'


class Paths(Columnar, Sequence[Path]):
    """A sequence of `Path`: the best first, unless all were asked for.

    As a data frame it has a row for each step: `path` and `step`, which count from 1, and `from`,
    `edge`, `inverse` and `to`. A path of no edges is one row, with step 0. With a weight, `cost`
    is that of the whole path.
    """

    __slots__ = ("_paths", "_steps")

    def __init__(self, paths: _native.Paths) -> None:
        self._paths = paths
        self._steps: _native.Table | None = None

    def _columns(self) -> _native.Table:
        if self._steps is None:
            self._steps = self._paths.table()
        return self._steps.share()

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, key: int) -> Path: ...
    @overload
    def __getitem__(self, key: slice) -> list[Path]: ...
    def __getitem__(self, key: int | slice) -> Path | list[Path]:
        if isinstance(key, slice):
            return [self[number] for number in range(len(self))[key]]
        span = self._paths.rows_of(range(len(self))[key])
        table = self._columns()
        titles = table.titles()
        rows = [dict(zip(titles, row, strict=True)) for row in table.rows(*span)]
        steps = [Step(row["from"], row["edge"], row["to"], row["inverse"]) for row in rows if row["step"]]
        named = ((row[title], row.get(f"{title}_label")) for row in rows for title in ("from", "edge", "to"))
        labels = {name: label for name, label in named if label is not None}
        return Path(rows[0]["from"], steps, labels, rows[0].get("cost"))

    def to_dot(self) -> str:
        """Return the union of the paths in Graphviz's language."""
        return self._paths.to_dot()

    def write(self, path: FilePath, format: str | None = None) -> None:
        """Write the paths as tsv, csv, json, jsonl or dot. The default is by the extension, or tsv."""
        with _files.replacing(path) as partial:
            self._paths.write(partial, _files.format_of(path, format, "csv json jsonl dot") or "tsv")

    def _heading(self) -> str:
        is_cut = len(self) > _display.SHOWN_ROWS
        return f"Paths: {len(self):,}" + (f", of which the first {_display.SHOWN_ROWS} are" if is_cut else "")

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *map(repr, self[: _display.SHOWN_ROWS])])

    def _repr_html_(self) -> str:
        return _drawing(self._heading(), self[: _display.SHOWN_ROWS])
