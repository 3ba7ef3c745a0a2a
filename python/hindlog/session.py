"""An answer that follows a changing log."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from .frames import is_instance
from .job import Job, warn
from .result import Rejection, Runaway
from .values import dumps, loads, whole, with_truths

if TYPE_CHECKING:
    from typing_extensions import Self

Row: TypeAlias = Sequence[Any] | Mapping[str, Any]


def by_name(row: Any) -> Any:
    # pandas renames a label that is no identifier to `_0`, which leaves only its position.
    if hasattr(row, "_asdict") and not any(it.startswith("_") for it in row._fields):
        return row._asdict()
    return row.to_dict() if is_instance(row, "pandas", "Series") else row


@dataclass(frozen=True)
class Change:
    """A fact or an edit that has come, with `change` 1, or has gone, with -1."""

    relation: str
    row: tuple[Any, ...]
    change: int
    kind: Literal["fact", "added", "removed"] = "fact"


class Session:
    """Takes rows as they come, even late, and says what that changes.

    `count`, `cost`, `rejected` and `runaways` are as in a `Result`, as of the last
    `settle`. After an error or Ctrl-C in `settle`, a session cannot go on.
    """

    def __init__(self, native: _native.Session, job: Job) -> None:
        self._native, self._zone, self._texts = native, job.zone, job.texts
        self.count: int | None = None
        self.cost: float | None = None
        self._rejected: dict[Any, Rejection] = {}
        self._runaways: dict[Any, Runaway] = {}

    @property
    def rejected(self) -> list[Rejection]:
        return list(self._rejected.values())

    @property
    def runaways(self) -> list[Runaway]:
        return list(self._runaways.values())

    def insert(self, relation: str, row: Row) -> None:
        """Adds a row. A dict, a named tuple or a pandas row goes by name, and a list or a tuple by position."""
        self._native.insert(relation, dumps(by_name(row), self._zone))

    def retract(self, relation: str, row: Row) -> None:
        """Withdraws a row that the input has."""
        self._native.retract(relation, dumps(by_name(row), self._zone))

    def until(self, time: int | date) -> None:
        """Promises that no more events come up to this time, so that deadlines pass."""
        self._native.until(dumps(time, self._zone))

    def close(self) -> None:
        """Ends the session without its last changes. A `with` block does so too."""
        self._native.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def settle(self) -> list[Change]:
        """What has changed since the last call, for a log that may go on."""
        return self._changes(is_last=False)

    def finish(self) -> list[Change]:
        """The last changes, for the log as a whole."""
        return self._changes(is_last=True)

    def _changes(self, is_last: bool) -> list[Change]:
        changes = []
        for it in loads(self._native.settle(is_last)):
            match it:
                case {"relation": relation, "row": row, "change": change, "kind": kind}:
                    changes.append(
                        Change(
                            relation,
                            with_truths(row, self._texts.get(relation, [])),
                            change,
                            kind,
                        )
                    )
                case {"kind": "rejected", "what": what, "change": change}:
                    self._rejected.pop(what["partition"], None)
                    if change > 0:
                        self._rejected[what["partition"]] = Rejection(**what)
                case {"kind": "runaway", "what": what, "change": change}:
                    self._runaways.pop(what["partition"], None)
                    if change > 0:
                        self._runaways[what["partition"]] = Runaway(**what)
                case {"kind": "count", "what": count}:
                    self.count = whole(count)
                case {"kind": "cost", "what": cost}:
                    self.cost = cost
                case {"kind": "warning", "what": text}:
                    warn([text])
        return changes
