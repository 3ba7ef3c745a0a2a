"""Frames, as Arrow's streams.

Of pandas and Polars, only the columns that the program reads are converted. The others
would cost time, and one of a type that Arrow lacks would spoil the whole frame.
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


def needed(columns: Iterable[Any], names: Sequence[str]) -> list[int]:
    """The places of the columns that have these names, or else hold them in a struct.

    If one seems to be lacking, it is all of them. The engine then has the last word, and lists them in its error.
    """
    labels = [str(it).strip().lower() for it in columns]
    found = [
        [at for at, label in enumerate(labels) if name == label]
        or [at for at, label in enumerate(labels) if name.startswith(f"{label}.")]
        for name in (it.strip().lower() for it in names)
    ]
    return (
        sorted(set(itertools.chain(*found))) if all(found) else list(range(len(labels)))
    )


def pandas_part(frame: Any, names: Sequence[str]) -> Any:
    levels = [
        it for it in frame.index.names if it is not None and it not in frame.columns
    ]
    frame = frame.reset_index(levels or None, drop=not levels).reset_index(drop=True)
    if frame.columns.nlevels > 1:
        frame.columns = [
            ".".join(str(it) for it in label if it != "") for label in frame.columns
        ]
    if not names:
        return frame[[]].assign(rows=0)
    frame = frame.iloc[:, needed(frame.columns, names)].copy(deep=False)
    for at, kind in enumerate(frame.dtypes):
        if isinstance(kind, sys.modules["pandas"].PeriodDtype):
            frame.isetitem(at, frame.iloc[:, at].dt.start_time)
        elif isinstance(kind, sys.modules["pandas"].SparseDtype):
            frame.isetitem(at, frame.iloc[:, at].sparse.to_dense())
    return frame


def exportable(kind: Any) -> Any:
    """Polars exports Null with a buffer, which Arrow's format forbids, and Int128 as a type of its own."""
    polars = sys.modules["polars"]
    if isinstance(kind, polars.Struct):
        return polars.Struct({it.name: exportable(it.dtype) for it in kind.fields})
    if isinstance(kind, polars.List):
        return polars.List(exportable(kind.inner))
    if str(kind) in ("Int128", "UInt128"):
        return polars.Decimal(38, 0)
    return polars.String if kind == polars.Null else kind


def polars_parts(frame: Any, names: Sequence[str]) -> list[Any]:
    """Polars copies a frame into one chunk to export it, so each chunk goes by itself."""
    polars, lazy = sys.modules["polars"], frame.lazy()
    schema = lazy.collect_schema()
    kinds = schema.dtypes()
    columns = [
        polars.nth(at).cast(exportable(kinds[at])) for at in needed(schema, names)
    ]
    frame = lazy.select(columns or polars.int_range(polars.len())).collect()
    cuts = [0]
    for end in itertools.accumulate(frame.to_series().chunk_lengths()):
        if cuts[-1] + SMALL_CHUNK <= end < frame.height:
            cuts.append(end)
    return [
        frame[start:end] for start, end in itertools.pairwise([*cuts, frame.height])
    ]


def streams(frame: Any, names: Sequence[str], relations: str) -> list[object]:
    """The streams of a frame's parts, in order. `names` are those that the `relations` read."""
    kind = type(frame).__name__
    if is_instance(frame, "polars", "DataFrame", "LazyFrame"):
        parts = polars_parts(frame, names)
    elif is_instance(frame, "pandas", "DataFrame"):
        parts = [pandas_part(frame, names)]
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
