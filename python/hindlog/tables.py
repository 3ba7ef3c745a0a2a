"""The facts of a model."""

import html
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any, NoReturn

from . import _native

SHOWN_ROWS = 10
NOT_PICKLED = "a result lives in the engine and cannot be pickled; keep its tables by `to_arrow()`, `to_pandas()` or `rows()`"


class Table:
    """The rows of one relation. Any library that takes Arrow's streams takes it as it is."""

    def __init__(self, native: _native.Table) -> None:
        self._native = native
        self.name, self.columns, self._length = native.describe()

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows())

    def __getstate__(self) -> NoReturn:
        raise TypeError(NOT_PICKLED)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def rows(self) -> list[tuple[Any, ...]]:
        """The rows as tuples of Python's values, with sets and terms as they are."""
        return self._native.rows()

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`. A column of sets, terms or other mixed kinds than numbers is text."""
        return import_module("pyarrow").table(self)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. Integers and truth values with gaps get pandas' nullable types."""
        arrow, pandas = self.to_arrow(), import_module("pandas")
        frame = arrow.to_pandas()
        nullable = {"int64": pandas.Int64Dtype(), "bool": pandas.BooleanDtype()}
        for name, column in zip(arrow.column_names, arrow.columns):
            if column.null_count and str(column.type) in nullable:
                frame[name] = column.to_pandas(
                    types_mapper=lambda it: nullable[str(it)]
                )
        return frame

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        return import_module("polars").DataFrame(self)

    def _title(self) -> str:
        rows = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        return f"{self.name}({', '.join(self.columns)}): {rows}"

    def __repr__(self) -> str:
        rows = map(repr, self._native.head(SHOWN_ROWS).rows())
        return "\n  ".join([self._title(), *rows, *["..."] * (len(self) > SHOWN_ROWS)])

    def _repr_html_(self, sign: str = "") -> str:
        def line(tag: str, cells: Iterable[Any]) -> str:
            return "".join(f"<{tag}>{html.escape(str(it))}</{tag}>" for it in cells)

        rows = [line("td", it) for it in self._native.head(SHOWN_ROWS).rows()]
        body = "".join(f"<tr>{it}</tr>" for it in [line("th", self.columns), *rows])
        # These classes keep a notebook from taking dollar signs for mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{line("caption", [sign + self._title()])}{body}</table>'


class Model(Mapping[str, Table]):
    """One history, or what all or any of them hold, as a table for each output.

    `added` and `removed` have the edits of its repairs, by relation. A well-founded
    model also has `undefined`, `contradictions` and `tainted`.
    """

    def __init__(self, native: _native.Model) -> None:
        def part(name: str) -> dict[str, Table]:
            return {it.name: it for it in map(Table, native.tables(name))}

        self._facts = part("facts")
        self.added, self.removed = part("added"), part("removed")
        self.undefined, self.tainted = part("undefined"), part("tainted")
        self.contradictions = part("contradictions")

    def __getitem__(self, name: str) -> Table:
        if name not in self._facts:
            raise KeyError(f"`{name}` is not among the outputs: {', '.join(self)}")
        return self._facts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._facts)

    def __len__(self) -> int:
        return len(self._facts)

    def _shown(self) -> list[tuple[str, Table]]:
        """The tables that are worth showing, each with the words that go before it."""
        edits = [("+ ", self.added), ("- ", self.removed)]
        doubts = [
            ("undefined ", self.undefined),
            ("contradictory ", self.contradictions),
            ("tainted ", self.tainted),
        ]
        before, after = (
            [(sign, it) for sign, part in parts for it in part.values() if len(it)]
            for parts in (edits, doubts)
        )
        return [*before, *(("", it) for it in self.values()), *after]

    def _is_like(self, other: "Model") -> bool:
        own, others = (
            [(sign, it.name, it.rows()) for sign, it in model._shown()]
            for model in (self, other)
        )
        return own == others

    def __repr__(self) -> str:
        return "\n".join(f"{sign}{table!r}" for sign, table in self._shown())

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_(sign) for sign, table in self._shown())
