"""The keyword arguments that all questions share."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from os import PathLike
from typing import Any, Protocol, TypeAlias, TypedDict


class Frame(Protocol):
    """A table of pandas, Polars, PyArrow, DuckDB or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = ...) -> object: ...


Text: TypeAlias = str | PathLike[str]
Rules: TypeAlias = Text | Sequence[Text]
Source: TypeAlias = Text | Frame
Inputs: TypeAlias = Mapping[str, Source | Sequence[Source]]


class Settings(TypedDict, total=False):
    """Each is as the command's option of that name, unless it says otherwise."""

    # Values in place of those of `#const`.
    constants: Mapping[str, Any]
    # What rules may call as `@name(...)`. Each must be pure, and is never given `None`.
    functions: Mapping[str, Callable[..., Any]]
    conditions: Mapping[str, Callable[..., object]]

    workers: int
    # The most models to draw, which lets a long search end early. The count is then unknown.
    first: int
    cheapest: bool
    fewest_edits: bool
    points: bool
    intervals: bool
    bounds: bool
    until: int | datetime
    # In seconds, and in bytes that the process may grow by.
    timeout: float
    max_memory: int
    max_revisions: int
    # Leaves out a partition that reaches a limit, in place of raising `LimitError`.
    set_aside_runaways: bool

    timezone: str
    encoding: str
    year: int
    null: Sequence[str]
    ascending: bool
    file_order: bool
    skip_bad_rows: bool
    no_quotes: bool
    raw_text: bool
    no_formula_escape: bool
