"""Frames, as Arrow's streams.

Only the columns that the program reads are converted. The others would cost time, and
one of a type that Arrow lacks would spoil the whole frame.
"""

import itertools
import sys
from collections.abc import Iterable, Sequence
from typing import Any

# A Polars chunk with fewer rows is copied together with its neighbours.
SMALL_CHUNK = 4096


def is_instance(frame: Any, module: str, *classes: str) -> bool:
    """A library that has not been imported cannot have made the frame."""
    library = sys.modules.get(module)
    return library is not None and isinstance(
        frame, tuple(getattr(library, it) for it in classes)
    )


def needed(columns: Iterable[Any], names: Sequence[str]) -> list[int] | None:
    """The places of the columns that have these names, or hold them in a struct. `None` if one is lacking."""
    labels = [str(it).strip().lower() for it in columns]
    found = [
        {
            at
            for at, label in enumerate(labels)
            if f"{name.strip().lower()}.".startswith(f"{label}.")
        }
        for name in names
    ]
    return sorted(set().union(*found)) if all(found) else None


def pandas_part(frame: Any, names: Sequence[str]) -> Any:
    levels = [
        it for it in frame.index.names if it is not None and it not in frame.columns
    ]
    frame = frame.reset_index(levels or None, drop=not levels).reset_index(drop=True)
    places = needed(frame.columns, names)
    # Without rows, any column will do for the error that lists the names.
    frame = (
        frame.head(0).astype(object)
        if places is None
        else frame.iloc[:, places or slice(None)]
    )
    periods = [
        name
        for name, it in frame.items()
        if isinstance(it.dtype, sys.modules["pandas"].PeriodDtype)
    ]
    for name in periods:
        frame = frame.copy(deep=False)
        frame[name] = frame[name].dt.start_time
    return frame


def polars_parts(frame: Any, names: Sequence[str]) -> list[Any]:
    """Polars copies a frame into one chunk to export it, so each chunk goes by itself."""
    polars, lazy = sys.modules["polars"], frame.lazy()
    columns = lazy.collect_schema().names()
    places = needed(columns, names)
    if places is None:
        return [polars.DataFrame(schema=dict.fromkeys(columns, polars.String))]
    lazy = lazy.select(polars.nth(places)) if places else lazy
    # Polars exports a column of type Null with a buffer, which Arrow's format forbids.
    nulls = {
        polars.Null: polars.String,
        polars.List(polars.Null): polars.List(polars.String),
    }
    frame = lazy.cast(nulls).collect()
    cuts = [0]
    lengths = frame.to_series().chunk_lengths() if frame.width else []
    for end in itertools.accumulate(lengths):
        if cuts[-1] + SMALL_CHUNK <= end < frame.height:
            cuts.append(end)
    return [
        frame[start:end] for start, end in itertools.pairwise([*cuts, frame.height])
    ]


def duckdb_part(relation: Any, names: Sequence[str]) -> Any:
    places = needed(relation.columns, names)
    return (
        relation.project(", ".join(f"#{at + 1}" for at in places))
        if places
        else relation
    )


def streams(frame: Any, names: Sequence[str], relations: str) -> list[object]:
    """The streams of a frame's parts, in order. `names` are those that the `relations` read."""
    kind = type(frame).__name__
    if is_instance(frame, "polars", "DataFrame", "LazyFrame"):
        parts = polars_parts(frame, names)
    elif is_instance(frame, "pandas", "DataFrame"):
        parts = [pandas_part(frame, names)]
    elif is_instance(frame, "duckdb", "DuckDBPyRelation"):
        parts = [duckdb_part(frame, names)]
    elif kind in ("Series", "ChunkedArray"):
        raise TypeError(
            f"the input of `{relations}` is a {kind}, which is one column and not a frame"
        )
    elif hasattr(frame, "__arrow_c_stream__"):
        parts = [frame]
    else:
        raise TypeError(
            f"the input of `{relations}` is a {kind}, and not a path or a frame with `__arrow_c_stream__`"
        )
    return [it.__arrow_c_stream__() for it in parts]
