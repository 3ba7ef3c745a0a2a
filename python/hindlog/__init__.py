"""A Datalog engine for event logs that are large, incomplete and partly wrong.

>>> import hindlog
>>> result = hindlog.run("n(1). n(2). twice(X, 2 * X) :- n(X).")
>>> result["twice"].rows()
[(1, 2), (2, 4)]
"""

from ._native import __version__
from .errors import (
    Error,
    HindlogWarning,
    InputError,
    LimitError,
    Message,
    NoModelError,
    ProgramError,
)
from .questions import Flip, Trace, act, diagnose, query, run, watch
from .result import Explanation, Rejection, Result, Runaway
from .session import Change, Session
from .settings import Inputs, Settings
from .tables import Model, Table
from .values import Term

__all__ = [
    "Change",
    "Error",
    "Explanation",
    "Flip",
    "HindlogWarning",
    "InputError",
    "Inputs",
    "LimitError",
    "Message",
    "Model",
    "NoModelError",
    "ProgramError",
    "Rejection",
    "Result",
    "Runaway",
    "Session",
    "Settings",
    "Table",
    "Term",
    "Trace",
    "__version__",
    "act",
    "diagnose",
    "query",
    "run",
    "watch",
]
