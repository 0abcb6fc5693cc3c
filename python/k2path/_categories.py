"""The categories of a pandas frame, which decide how its columns sort and whether they compare."""

from typing import Any

from . import _frames


def put_in_order(frame: Any, are_shared: bool) -> None:
    """Sort the categories of each column. With `are_shared`, all columns also get the same ones."""
    pandas = _frames.require("pandas", "to_pandas()")
    groups: dict[int, list[str]] = {}
    for title, kind in frame.dtypes.items():
        if isinstance(kind, pandas.CategoricalDtype):
            groups.setdefault(0 if are_shared else id(kind.categories), []).append(title)
    for titles in groups.values():
        each = list({id(it): it for it in (frame[title].dtype.categories for title in titles)}.values())
        if len(each) == 1 and _is_sorted(each[0]):
            continue
        names = each[0].append(each[1:]).unique().sort_values()
        for title in titles:
            frame[title] = frame[title].cat.set_categories(names)


def _is_sorted(names: Any) -> bool:
    """Compare neighbours, as `is_monotonic_increasing` would first make an object of every name."""
    return bool((names.array[:-1] < names.array[1:]).all())
