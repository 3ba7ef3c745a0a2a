"""A compiled program with its input and its settings."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Any

from . import _native
from .errors import HindlogWarning, InputError, Message
from .frames import streams
from .settings import Inputs, Rules, Settings, Text, plain, zone_named
from .values import dumps, loads, spelt, with_truths


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, HindlogWarning, stacklevel=4)


def part(rules: Text) -> tuple[str | None, str]:
    """Program text ends in a full stop or a comment, which a path does not."""
    is_path = (
        not isinstance(rules, str)
        or re.fullmatch(r"[^\n%]*[^\s.]", rules)
        and (
            rules.endswith(".dl")
            or not re.search(r"[\s(]", rules)
            or os.path.isfile(rules)
        )
    )
    return (None, os.fspath(rules)) if is_path else (str(rules), "program.dl")


@dataclass(frozen=True)
class Function:
    """A function or a condition that rules call, as the native module takes it."""

    name: str
    # By parameter, whether `true` and `false` stay text.
    are_text: list[bool]
    is_condition: bool
    call: Callable[..., Any]
    encode: Callable[[Any], str]


def bridge(
    name: str, function: Callable[..., Any], is_condition: bool, zone: tzinfo
) -> Function:
    """The function takes as many arguments as it has parameters without a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise TypeError(
            f"`{name}` does not say how many arguments it takes; wrap it in a lambda"
        ) from None
    are_text = [
        it.annotation in (str, "str")
        for it in parameters
        if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)
        and it.default is it.empty
    ]
    return Function(name, are_text, is_condition, function, partial(dumps, zone=zone))


@dataclass(frozen=True)
class Job:
    log: _native.Log
    given: dict[str, Any]
    # That of the datetimes that have none.
    zone: tzinfo
    # By relation, which columns hold text that is no truth value.
    texts: dict[str, list[bool]]

    @staticmethod
    def of(
        rules: Rules,
        inputs: Inputs | None,
        settings: Settings,
        goal: str | None = None,
        is_live: bool = False,
    ) -> "Job":
        if not isinstance(inputs, Mapping | None):
            raise TypeError(
                'the inputs go by their relations, as in {"arrived": frame}'
            )
        inputs = inputs or {}
        given = {key: plain(key, it) for key, it in settings.items() if it is not None}
        zone = zone_named(given.get("timezone"))
        parts = [rules] if isinstance(rules, (str, os.PathLike)) else rules
        constants = [
            (name, spelt(it, zone)) for name, it in given.pop("constants", {}).items()
        ]
        functions = [
            bridge(name, function, kind == "conditions", zone)
            for kind in ("functions", "conditions")
            for name, function in given.pop(kind, {}).items()
        ]
        log = _native.Log(
            [part(it) for it in parts],
            constants,
            functions,
            goal,
            given.get("timezone"),
        )
        program = loads(log.describe())
        texts = {
            it["name"]: [column["declared"] == "text" for column in it["columns"]]
            for it in program["relations"]
        }
        job = Job(log, given, zone, texts)
        job.read(inputs, {it["name"]: it["names_read"] for it in program["relations"]})
        warn(program["warnings"])
        fed = {name.strip() for names in inputs for name in names.split(",")}
        warn(
            f"`{it['name']}` has no input and no facts, so it is empty"
            for it in program["relations"]
            if it["needs_rows"] and it["name"] not in fed and not is_live
        )
        return job

    def row(self, relation: str, values: list[Any]) -> tuple[Any, ...]:
        return with_truths(values, self.texts.get(relation, []))

    def settings(self, **more: Any) -> str:
        return dumps(self.given | more, self.zone)

    def read(self, inputs: Inputs, names_read: dict[str, list[str]]) -> None:
        """Files are read together, as one may feed several relations, unless a frame comes after them."""
        files: list[tuple[str, str]] = []
        readers: set[int] = set()
        for key, given in inputs.items():
            relations = [name.strip() for name in key.split(",")]
            for source in given if isinstance(given, (list, tuple)) else [given]:
                if isinstance(source, (str, os.PathLike)):
                    files += [(name, os.fspath(source)) for name in relations]
                    continue
                if id(source) in readers:
                    raise TypeError(
                        'a reader can be read only once; name its relations together, as in "a,b"'
                    )
                if hasattr(type(source), "read_next_batch"):
                    readers.add(id(source))
                if any(name in relations for name, _ in files):
                    self.log.read(files, self.settings())
                    files = []
                names = [it for name in relations for it in names_read.get(name, [])]
                self.read_frame(source, relations, names)
        self.log.read(files, self.settings())

    def read_frame(self, frame: Any, relations: list[str], names: list[str]) -> None:
        key, settings = ",".join(relations), self.settings()
        try:
            self.log.read_streams(relations, streams(frame, names, key), settings)
        except (ValueError, TypeError, NotImplementedError, OverflowError) as error:
            # These are how PyArrow and the engine refuse a column's type.
            if type(error) is TypeError:
                raise
            text = f"<{key}>: this frame does not go into Arrow: {'; '.join(map(str, error.args))}"
            raise InputError(
                f"error: {text}", [Message(text, f"<{key}>", None, None, [], None)]
            ) from error
