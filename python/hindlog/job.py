"""A compiled program with its input and its settings."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from . import _native
from .errors import HindlogWarning
from .frames import streams
from .settings import Inputs, Rules, Settings, Text
from .values import dumps, loads, spelt


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, HindlogWarning, stacklevel=4)


def part(rules: Text) -> tuple[str | None, str]:
    """Program text ends in a full stop, which a path does not."""
    if isinstance(rules, str) and not (
        rules.endswith(".dl") and "\n" not in rules or os.path.isfile(rules)
    ):
        return rules, "program.dl"
    return None, os.fspath(rules)


def bridge(
    name: str, function: Callable[..., Any], is_condition: bool
) -> tuple[str, int, bool, Callable[[str], str]]:
    """The function takes as many arguments as it has parameters without a default."""

    def call(args: str) -> str:
        result = function(*loads(args))
        return dumps(int(bool(result)) if is_condition else result)

    parameters = inspect.signature(function).parameters.values()
    positional = [
        it
        for it in parameters
        if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)
    ]
    return name, sum(it.default is it.empty for it in positional), is_condition, call


@dataclass(frozen=True)
class Job:
    log: _native.Log
    given: dict[str, Any]

    @staticmethod
    def of(
        rules: Rules,
        inputs: Inputs | None,
        settings: Settings,
        goal: str | None = None,
        is_live: bool = False,
    ) -> "Job":
        if unknown := settings.keys() - Settings.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        given: dict[str, Any] = {
            key: it for key, it in settings.items() if it is not None
        }
        if isinstance(given.get("null"), str):
            given["null"] = [given["null"]]
        parts = [rules] if isinstance(rules, (str, os.PathLike)) else rules
        constants = [
            (name, spelt(it)) for name, it in given.pop("constants", {}).items()
        ]
        functions = [
            bridge(name, function, kind == "conditions")
            for kind in ("functions", "conditions")
            for name, function in given.pop(kind, {}).items()
        ]
        job = Job(
            _native.Log([part(it) for it in parts], constants, functions, goal), given
        )
        job.read(inputs or {})
        program = loads(job.log.describe())
        warn(program["warnings"])
        fed = {name.strip() for names in inputs or {} for name in names.split(",")}
        warn(
            f"`{it['name']}` has no input and no facts, so it is empty"
            for it in program["relations"]
            if it["needs_rows"] and it["name"] not in fed and not is_live
        )
        return job

    def settings(self, **more: Any) -> str:
        return dumps(self.given | more)

    def read(self, inputs: Inputs) -> None:
        """The files are read together, as one may feed several relations."""
        files: list[tuple[str, str]] = []
        for names, given in inputs.items():
            relations = [name.strip() for name in names.split(",")]
            for source in given if isinstance(given, (list, tuple)) else [given]:
                if isinstance(source, (str, os.PathLike)):
                    files += [(name, os.fspath(source)) for name in relations]
                else:
                    self.log.read_streams(
                        relations, streams(source, names), self.settings()
                    )
        self.log.read(files, self.settings())
