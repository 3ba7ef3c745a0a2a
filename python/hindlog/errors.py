"""The exceptions, whose text is what the command would print."""

import json
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Message:
    """One of the things that an error says. In a frame, `line` is the number of the row."""

    text: str
    file: str | None
    line: int | None
    column: int | None
    notes: list[str]
    help: str | None


class Error(Exception):
    """Any error of hindlog's. `messages` has what it says, as data."""

    def __init__(self, text: str, messages: Sequence[Message] = ()) -> None:
        super().__init__(text)
        self.messages = list(messages)


class ProgramError(Error):
    """The program does not compile, or one of its repairs is not allowed."""


class InputError(Error):
    """A file, a frame or a row does not fit the program."""


class LimitError(Error):
    """A limit of time, memory or revisions ended the run."""


class NoModelError(Error):
    """No history fits the log, so it has no facts to give."""


class HindlogWarning(UserWarning):
    """Something in the program or the input that is odd, though not wrong."""


def from_native(kind: str, text: str, messages: str) -> Error:
    """The native module calls this to make each exception."""
    kinds = {
        "Program": ProgramError,
        "Input": InputError,
        "Limit": LimitError,
        "Cancelled": LimitError,
        "NoModel": NoModelError,
    }
    return kinds.get(kind, Error)(text, [Message(**it) for it in json.loads(messages)])
