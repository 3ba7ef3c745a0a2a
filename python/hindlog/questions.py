"""The functions that take a program and its input."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Literal

from .job import Job, warn
from .result import Result, Show
from .session import Session
from .settings import Inputs, Rules, Settings
from .tables import Model
from .values import loads

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run(
    rules: Rules,
    inputs: Inputs | None = None,
    *,
    show: Show = "models",
    **settings: Unpack[Settings],
) -> Result:
    """Computes the histories that fit a log.

    Args:
        rules: Program text, the path of a program, or a list of those.
        inputs: For each `#event` and `#table`, a frame, a path, a glob, or a list
            of those. A key such as `"order,pay"` feeds several relations.
        show: `"models"`, `"count"`, or the facts that are `"certain"` or `"possible"`.
        settings: See `Settings`.

    Other threads go on while it runs, and Ctrl-C stops it.
    """
    return Result(Job.of(rules, inputs, settings), show)


def query(
    rules: Rules,
    goal: str,
    inputs: Inputs | None = None,
    *,
    show: Show = "models",
    **settings: Unpack[Settings],
) -> Result:
    """As `run`, for just the rows that match a goal such as `"path(a, X)"`. It computes only what they need."""
    return Result(Job.of(rules, inputs, settings, goal), show)


def watch(
    rules: Rules,
    inputs: Inputs | None = None,
    *,
    show: Literal["certain", "possible"] = "certain",
    **settings: Unpack[Settings],
) -> Session:
    """Starts a live session, from the log in `inputs`."""
    if show not in ("certain", "possible"):
        raise ValueError(f"a session shows certain or possible, and not {show!r}")
    job = Job.of(rules, inputs, settings, is_live=True)
    return Session(job.log.watch(show == "certain", job.settings()), job)


@dataclass(frozen=True)
class Flip:
    """One `#revisable` fact that a diagnosis changes, from and to "false", "undefined" or "true"."""

    relation: str
    row: tuple[Any, ...]
    before: str
    after: str


def diagnose(
    rules: Rules,
    inputs: Inputs | None = None,
    *,
    two_valued: bool = False,
    smallest: bool = False,
    **settings: Unpack[Settings],
) -> list[list[Flip]]:
    """The minimal changes of assumptions that rid a well-founded model of its faults, smallest first."""
    job = Job.of(rules, inputs, settings)
    found = loads(
        job.log.diagnose(job.settings(two_valued=two_valued, smallest=smallest))
    )
    return [
        [
            Flip(
                it["relation"], job.row(it["relation"], it["row"]), it["from"], it["to"]
            )
            for it in flips
        ]
        for flips in found
    ]


@dataclass(frozen=True)
class Trace:
    """The events and actions of `act`, with what became of the goals and which events were refused."""

    events: Model
    achieved: int
    failed: list[str]
    open: list[str]
    refused: list[str]


def act(
    rules: Rules,
    inputs: Inputs | None = None,
    *,
    tick: int | timedelta | None = None,
    max_cycles: int | None = None,
    refuse_events: bool = False,
    **settings: Unpack[Settings],
) -> Trace:
    """Performs actions to meet the reactive rules, with the events of `inputs` as the external ones."""
    job = Job.of(rules, inputs, settings)
    events, goals = job.log.act(
        job.settings(tick=tick, max_cycles=max_cycles, refuse_events=refuse_events)
    )
    warn(loads(events.summary())["warnings"])
    return Trace(Model(events), **loads(goals))
