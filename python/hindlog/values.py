"""Single values, which cross to the engine as JSON."""

import json
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Any

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Term:
    """A compound value, such as `pair(a, 1)`. A Python list is the term `list(...)`."""

    name: str
    args: tuple[Any, ...]


def tagged(value: Any, zone: tzinfo = timezone.utc) -> Any:
    """The value as JSON has it. `zone` is that of a datetime without one."""
    if value is None or isinstance(value, (bool, str)):
        return value
    # pandas' missing values cannot be told by their types without importing it.
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    if isinstance(value, datetime):
        zoned = value if value.tzinfo else value.replace(tzinfo=zone)
        if (
            not value.tzinfo
            and zoned.astimezone(timezone.utc).astimezone(zone).replace(tzinfo=None)
            != value
        ):
            raise ValueError(f"the clocks of {zone} never showed {value}")
        return {"datetime": (zoned - EPOCH) // MICROSECOND}
    if isinstance(value, date):
        return tagged(datetime.combine(value, time()), zone)
    if isinstance(value, timedelta):
        return {"duration": value // MICROSECOND}
    # By its digits, as in a frame, so that 0.1 stays 0.1.
    if type(value).__name__ in ("float16", "float32"):
        return tagged(float(str(value)))
    if isinstance(value, Decimal) and str(value).lstrip("-").isdigit():
        return tagged(int(value))
    if type(value).__module__ == "numpy":
        return tagged(
            value.astype(f"{value.dtype.char}8[us]").item()
            if value.dtype.kind in "mM"
            else value.tolist(),
            zone,
        )
    if isinstance(value, numbers.Integral):
        if int(value) not in range(-(2**63), 2**63):
            raise OverflowError("hindlog has no integers beyond 64 bits")
        return int(value)
    if isinstance(value, (numbers.Real, Decimal)):
        return None if math.isnan(value) else float(value)
    if isinstance(value, Term):
        return {"term": value.name, "args": [tagged(it, zone) for it in value.args]}
    if isinstance(value, (set, frozenset)):
        return {"set": [tagged(it, zone) for it in value]}
    if isinstance(value, (list, tuple)):
        return [tagged(it, zone) for it in value]
    if isinstance(value, Mapping):
        return {key: tagged(it, zone) for key, it in value.items()}
    raise TypeError(f"hindlog has no value for a {type(value).__name__}")


def untagged(members: dict[str, Any]) -> Any:
    match members:
        case {"datetime": micros}:
            return EPOCH + micros * MICROSECOND
        case {"duration": micros}:
            return micros * MICROSECOND
        case {"set": values}:
            return frozenset(values)
        case {"term": name, "args": args}:
            return Term(name, tuple(args))
    return members


def dumps(value: Any, zone: tzinfo = timezone.utc) -> str:
    return json.dumps(tagged(value, zone), allow_nan=False)


def loads(text: str) -> Any:
    return json.loads(text, object_hook=untagged)


def as_truth(value: Any) -> Any:
    """To the rules a truth value is text, and Python would take `"false"` for true."""
    return TRUTHS.get(value, value) if isinstance(value, str) else value


def with_truths(row: list[Any], are_text: Sequence[bool]) -> tuple[Any, ...]:
    """`are_text` marks the last columns of the row that stay as they are."""
    marks = [False] * (len(row) - len(are_text)) + list(are_text)
    return tuple(it if is_text else as_truth(it) for it, is_text in zip(row, marks))


def whole(digits: str) -> int:
    """`int` refuses text of some thousand digits, which a count of models can have."""
    return int(Decimal(digits))


def spelt(value: Any, zone: tzinfo) -> str:
    """The value as a program writes it."""
    match tagged(value, zone):
        case bool(truth):
            return str(truth).lower()
        case {"datetime": micros}:
            return f'@datetime("{(EPOCH + micros * MICROSECOND).isoformat()}")'
        case {"duration": micros}:
            return f"{micros}us"
        case {"set": _}:
            return "{" + ", ".join(spelt(it, zone) for it in value) + "}"
        case {"term": name}:
            return f"{name}({', '.join(spelt(it, zone) for it in value.args)})"
        case list():
            return spelt(Term("list", tuple(value)), zone)
        case plain:
            return json.dumps(plain, allow_nan=False)
