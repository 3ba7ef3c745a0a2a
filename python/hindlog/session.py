"""An answer that follows a changing log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

from . import _native
from .job import warn
from .result import Rejection, Runaway
from .values import dumps, loads, whole

Row: TypeAlias = Sequence[Any] | Mapping[str, Any]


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

    def __init__(self, native: _native.Session) -> None:
        self._native = native
        self.count: int | None = None
        self.cost: float | None = None
        self.rejected: list[Rejection] = []
        self.runaways: list[Runaway] = []

    def insert(self, relation: str, row: Row) -> None:
        """Adds a row, given by position or by the names of its columns."""
        self._native.insert(relation, dumps(row))

    def retract(self, relation: str, row: Row) -> None:
        """Withdraws a row that the input has."""
        self._native.retract(relation, dumps(row))

    def until(self, time: int | datetime) -> None:
        """Promises that no more events come up to this time, so that deadlines pass."""
        self._native.until(dumps(time))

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
                    changes.append(Change(relation, tuple(row), change, kind))
                case {"kind": "rejected", "what": what, "change": change}:
                    self.rejected = [
                        it for it in self.rejected if it.partition != what["partition"]
                    ]
                    self.rejected += [Rejection(**what)] * (change > 0)
                case {"kind": "runaway", "what": what, "change": change}:
                    self.runaways = [
                        it for it in self.runaways if it.partition != what["partition"]
                    ]
                    self.runaways += [Runaway(**what)] * (change > 0)
                case {"kind": "count", "what": count}:
                    self.count = whole(count)
                case {"kind": "cost", "what": cost}:
                    self.cost = cost
                case {"kind": "warning", "what": text}:
                    warn([text])
        return changes
