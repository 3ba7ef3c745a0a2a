"""What a run found."""

import html
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NoReturn, TypeAlias

from .errors import LimitError, NoModelError
from .job import Job, warn
from .tables import NOT_PICKLED, Model, Table
from .values import loads, whole

Show: TypeAlias = Literal["models", "count", "certain", "possible"]

GROWTH = 16


@dataclass(frozen=True)
class Rejection:
    """A partition without a model, or the whole log if `partition` is `None`."""

    partition: Any
    # When, and by the rule at which `FILE:LINE`, the furthest path ended.
    time: Any
    rule: str
    text: str = field(repr=False)


@dataclass(frozen=True)
class Runaway:
    """A partition whose search reached a limit. Its models cost at least `bound`."""

    partition: Any
    bound: float | None
    reason: str


@dataclass(frozen=True)
class Explanation:
    """Why a fact holds, or why it does not, as `hindlog why` prints it and as its JSON."""

    holds: bool
    text: str
    data: dict[str, Any]
    # The number of the model that it speaks of, unless there is only one.
    model: int | None

    def __repr__(self) -> str:
        return ("" if self.model is None else f"In model {self.model}:\n") + self.text


class Result(Mapping[str, Table]):
    """The answer of `run` or `query`. `result["name"]` is the table of an output.

    The tables, `added` and `removed` are those of the first model, or under
    `show="certain"` and `show="possible"` those of all models or of any.

    Attributes:
        cost: Under `cheapest`, what each model costs.
        rejected: The partitions without a model, which are left out.
        runaways: Under `set_aside_runaways`, the partitions that were given up.
        warnings: What was odd in the input or the run.
    """

    def __init__(self, job: Job, show: Show) -> None:
        self._job, self._show = job, show
        self._model: Model | None = None
        self._no_model: NoModelError | None = None
        if show == "models":
            # While other models wait to be drawn, no memory of any run is given back.
            models = job.log.models(job.settings(first=1))
            summary = loads(models.summary())
            try:
                models.require_model()
            except NoModelError as error:
                self._no_model = error.with_traceback(None)
            first = models.draw()
            self._model = None if first is None else Model(first)
        elif show == "count":
            summary = loads(job.log.count(job.settings()))
        elif show in ("certain", "possible"):
            model = job.log.summarise(show == "certain", job.settings())
            self._model, summary = Model(model), loads(model.summary())
        else:
            raise ValueError(
                f"show is models, count, certain or possible, and not {show!r}"
            )
        self._count = None if summary["count"] is None else whole(summary["count"])
        self.cost: float | None = summary["cost"]
        self.rejected = [Rejection(**it) for it in summary["rejected"]]
        self.runaways = [Runaway(**it) for it in summary["runaways"]]
        self.warnings: list[str] = summary["warnings"]
        warn(self.warnings)
        if self.rejected and self._count != 0:
            warn(
                [
                    f"{len(self.rejected):,} rejected; see `rejected`. The first:\n{self.rejected[0].text}"
                ]
            )

    @property
    def count(self) -> int:
        """How many models there are. Where the first came long before the count would, this is another run."""
        if self._count is None:
            self._count = whole(
                loads(self._job.log.count(self._job.settings()))["count"]
            )
        return self._count

    @property
    def model(self) -> Model:
        """The facts that were asked for. It raises `NoModelError` if there is no model."""
        if self._no_model is not None:
            raise NoModelError(str(self._no_model), self._no_model.messages)
        if self._model is None:
            raise ValueError("this result has only a count")
        return self._model

    @property
    def added(self) -> dict[str, Table]:
        """The rows that repairs added, by relation."""
        return self.model.added

    @property
    def removed(self) -> dict[str, Table]:
        """The rows that repairs removed, by relation."""
        return self.model.removed

    @property
    def undefined(self) -> dict[str, Table]:
        """The rows that a well-founded model leaves undefined, by relation."""
        return self.model.undefined

    def __getitem__(self, name: str) -> Table:
        return self.model[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.model)

    def __len__(self) -> int:
        return len(self.model)

    def __getstate__(self) -> NoReturn:
        raise TypeError(NOT_PICKLED)

    def models(self) -> Iterator[Model]:
        """The models, each put together only when it is asked for.

        They come from further runs, each for 16 times as many as the last, since the first can be far easier to find than all.
        """
        if self._count == 1 and self._show != "count":
            yield self.model
            return
        most, said = self._job.given.get("first"), set(self.warnings)
        asked, given, last = 0, 0, None
        while given == asked and given not in (most, self._count):
            asked = most or max(asked, 1) * GROWTH
            models = self._job.log.models(self._job.settings(first=asked))
            for number, native in enumerate(iter(models.draw, None), 1):
                if (
                    number == given
                    and last is not None
                    and not last._is_like(Model(native))
                ):
                    raise LimitError(
                        f"error: the search has changed its order after {given:,} models; give `first` a number that is enough"
                    )
                if number > given:
                    warn(it for it in native.warnings() if it not in said)
                    said.update(native.warnings())
                    given, last = number, Model(native)
                    yield last

    def why(self, fact: str, model: int = 1) -> Explanation:
        """Explains a fact such as `"late(7, a)"` in the model of that number. `_` stands for any value."""
        if model < 1:
            raise ValueError("models are counted from 1")
        holds, text, data = self._job.log.why(fact, model, self._job.settings())
        number = None if self._count == 1 else model
        return Explanation(holds, text, json.loads(data), number)

    def query(self, goal: str, show: Show | None = None) -> "Result":
        """Another run on the same input, for just the rows that match a goal such as `"path(a, X)"`."""
        return Result(
            replace(self._job, log=self._job.log.query(goal)), show or self._show
        )

    def page(self, path: str | os.PathLike[str] | None = None) -> str:
        """The page of the log, its models and their repairs, as HTML. It is another run, and is saved if a path is given."""
        settings = self._job.settings(page=True, first=self._job.given.get("first", 10))
        page: str = loads(self._job.log.models(settings).summary())["page"]
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def _heading(self) -> str:
        if self._count is None:
            return "some models"
        if self._count.bit_length() > 64:
            return f"about 2^{self._count.bit_length() - 1} models"
        return f"{self._count:,} model{'' if self._count == 1 else 's'}"

    def _repr_html_(self) -> str:
        tables = "" if self._model is None else self._model._repr_html_()
        style = "width: 100%; height: 40em; border: 0"
        page = f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.page())}"></iframe>'
        return f"<p>{self._heading()}</p>{tables}{page}"

    def __repr__(self) -> str:
        return self._heading() + ("" if self._model is None else f"\n{self._model!r}")
