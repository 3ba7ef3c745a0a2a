"""The keyword arguments that all questions share."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache
from os import PathLike
from typing import Any, Protocol, TypeAlias, TypedDict
from zoneinfo import ZoneInfo, available_timezones


class Frame(Protocol):
    """A table of pandas, Polars, PyArrow, DuckDB or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = ...) -> object: ...


class LazyFrame(Protocol):
    """One of Polars'."""

    def collect_schema(self) -> Any: ...


Text: TypeAlias = str | PathLike[str]
Rules: TypeAlias = Text | Sequence[Text]
Source: TypeAlias = Text | Frame | LazyFrame
Inputs: TypeAlias = Mapping[str, Source | Sequence[Source]]


class Settings(TypedDict, total=False):
    """The keywords that `run` and the other functions take.

    The program:
        constants: Values in place of those of `#const`.
        functions, conditions: What rules may call as `@name(...)`. Each must be
            pure, and is never given `None`.

    The question:
        first: The most models to draw, which lets a long search end early.
        cheapest: Keep only the models of least cost.
        fewest_edits: Keep only the models with the fewest net edits.
        points, intervals: Give timed relations a row for each timestamp, or `from`
            and `until`.
        bounds: Under `show="possible"`, give only the least and the greatest value
            of a report's count or sum.
        until: Drop later events, and answer as things stood at this time.
        strict: Make an operation without a value an error.

    Limits, which raise `LimitError`:
        workers: The number of threads.
        timeout: Seconds, for each input that is read and for each run.
        max_memory: The bytes that the process may grow by during a run.
        max_revisions: The repaired logs that may be tried.
        max_rounds: The rounds of a recursion that makes new values.
        max_listed: The models for which a report may be computed one by one.
        set_aside_runaways: Leave out a partition that reaches a limit of its own.

    Reading:
        timezone: The zone of datetimes that have none, such as `Europe/Berlin`.
        encoding: That of files without a byte-order mark.
        year: The year of the first date whose declared format has none.
        ascending: Such dates never go back.
        null: Words that mean null.
        file_order: Order events with equal datetimes as their rows are.
        skip_bad_rows: Leave out the rows that cannot be read.
        no_quotes: In CSV, read a quote as an ordinary character.
        raw_text: Apply `matching` to a file of any extension.
        no_formula_escape: In CSV, keep the apostrophe of `'=1`.
    """

    constants: Mapping[str, Any]
    functions: Mapping[str, Callable[..., Any]]
    conditions: Mapping[str, Callable[..., object]]

    first: int
    cheapest: bool
    fewest_edits: bool
    points: bool
    intervals: bool
    bounds: bool
    until: int | date
    strict: bool

    workers: int
    timeout: float | timedelta
    max_memory: int
    max_revisions: int
    max_rounds: int
    max_listed: int
    set_aside_runaways: bool

    timezone: str
    encoding: str
    year: int
    ascending: bool
    null: Sequence[str]
    file_order: bool
    skip_bad_rows: bool
    no_quotes: bool
    raw_text: bool
    no_formula_escape: bool


def plain(name: str, value: Any) -> Any:
    """A setting as the engine takes it. A wrong one is an error that names it."""
    if name not in Settings.__annotations__:
        raise TypeError(f"unexpected keyword argument {name!r}")
    kind, is_number = Settings.__annotations__[name], isinstance(value, numbers.Real)
    if kind is bool:
        fits, wanted = value in (True, False), "True or False"
        value = bool(value)
    elif kind is int:
        least = int(name in ("first", "workers"))
        fits, wanted = (
            is_number and value >= least and value % 1 == 0,
            f"a whole number from {least} up",
        )
        value = int(value) if fits else value
    elif kind is str:
        fits, wanted = isinstance(value, str), "a str"
    elif name == "timeout":
        value = value.total_seconds() if isinstance(value, timedelta) else value
        fits, wanted = isinstance(value, numbers.Real), "seconds or a timedelta"
        value = None if value == math.inf else value
    elif name == "until":
        fits, wanted = not isinstance(value, str), "an int or a datetime"
    elif name == "null":
        value = [value] if isinstance(value, str) else value
        fits = isinstance(value, Sequence) and all(isinstance(it, str) for it in value)
        wanted = "a list of words"
    else:
        fits, wanted = isinstance(value, Mapping), "a dict by name"
    if not fits:
        raise TypeError(f"`{name}` takes {wanted}")
    return value


@cache
def zone_named(name: str | None) -> tzinfo:
    """The zone of `timezone`, which is a name or an offset."""
    if name is None or name.upper() in ("UTC", "Z"):
        return timezone.utc
    try:
        if name.startswith(("+", "-")):
            return datetime.strptime(name.ljust(5, "0"), "%z").tzinfo or timezone.utc
        return ZoneInfo(
            next(
                (it for it in available_timezones() if it.lower() == name.lower()), name
            )
        )
    except (KeyError, ValueError, OSError):
        raise ValueError(f"`timezone` names no zone that is known: {name!r}") from None
