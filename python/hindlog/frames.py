"""Frames, as Arrow's streams."""

import itertools
import sys
from typing import Any

# A Polars chunk with fewer rows is copied together with its neighbours.
SMALL_CHUNK = 4096


def polars_parts(frame: Any) -> list[Any]:
    """Polars copies a frame into one chunk to export it, so each chunk goes by itself."""
    polars = sys.modules["polars"]
    # Polars exports a column of type Null with a buffer, which Arrow's format forbids.
    frame = frame.lazy().cast({polars.Null: polars.String}).collect()
    cuts = [0]
    lengths = frame.to_series().chunk_lengths() if frame.width else []
    for end in itertools.accumulate(lengths):
        if cuts[-1] + SMALL_CHUNK <= end < frame.height:
            cuts.append(end)
    return [
        frame[start:end] for start, end in itertools.pairwise([*cuts, frame.height])
    ]


def streams(frame: Any, names: str) -> list[object]:
    """The streams of a frame's parts, in order. `names` are the relations that it is for."""
    kind, polars = type(frame).__name__, sys.modules.get("polars")
    if polars and isinstance(frame, (polars.DataFrame, polars.LazyFrame)):
        return [it.__arrow_c_stream__() for it in polars_parts(frame)]
    if kind in ("Series", "ChunkedArray"):
        raise TypeError(
            f"the input of `{names}` is a {kind}, which is one column and not a frame"
        )
    if not hasattr(frame, "__arrow_c_stream__"):
        raise TypeError(
            f"the input of `{names}` is a {kind}, and not a path or a frame with `__arrow_c_stream__`"
        )
    return [frame.__arrow_c_stream__()]
