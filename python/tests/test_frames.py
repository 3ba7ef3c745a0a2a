"""Frames go in and come out with their types."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import duckdb
import hindlog
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

COPY = "#event e(time, n, x, who, ok, wait). #output e."
NOON = datetime(2024, 3, 1, 12, tzinfo=timezone.utc)
COLUMNS = {
    "time": [NOON, NOON + timedelta(microseconds=1)],
    "n": [2**62 + 1, None],
    "x": [None, 0.1],
    "who": ["007", "a rather long name, é"],
    "ok": [True, None],
    "wait": [timedelta(seconds=90), None],
}


def test_polars_comes_back_as_it_went():
    frame = pl.DataFrame(COLUMNS)
    assert hindlog.run(COPY, {"e": frame})["e"].to_polars().equals(frame)


def test_pandas_comes_back_as_it_went():
    nullable = {
        "n": pd.array(COLUMNS["n"], "Int64"),
        "ok": pd.array(COLUMNS["ok"], "boolean"),
    }
    frame = pd.DataFrame(COLUMNS | nullable)
    pd.testing.assert_frame_equal(
        hindlog.run(COPY, {"e": frame})["e"].to_pandas(), frame
    )


def test_duckdb_gives_and_takes_tables():
    given = duckdb.sql(
        "select range as time, 1.25 as x, interval 2 day as wait from range(100000)"
    )
    table = hindlog.run("#event e(time, x, wait). #output e.", {"e": given})["e"]
    assert duckdb.from_arrow(table).aggregate("count(*), sum(x)").fetchall() == [
        (100000, 125000.0)
    ]
    assert table.rows()[0] == (0, 1.25, timedelta(days=2))


@pytest.mark.parametrize(
    ("array", "value"),
    [
        (pa.array([None, 7], pa.uint8()), 7),
        (pa.array([None, 0.1], pa.float32()), 0.1),
        (pa.array([None, Decimal("-1.50")]), -1.5),
        (pa.array([None, "a"]).dictionary_encode(), "a"),
        (pa.array([None, date(2024, 3, 1)]), NOON.replace(hour=0)),
        (pa.array([None, NOON], pa.timestamp("ns", "Asia/Tokyo")), NOON),
        (pa.array([[0], None, [1, None]])[1:], hindlog.Term("list", (1, None))),
    ],
)
def test_each_type_of_arrow_is_read(array, value):
    frame = pa.table({"at": [1, 2], "x": array})
    assert hindlog.run("#event e(at, x). #output e.", {"e": frame})["e"].rows() == [
        (1, None),
        (2, value),
    ]


def test_frames_and_files_add_up(tmp_path):
    (tmp_path / "e.csv").write_text("Start,user.name\n2024-03-01 14:00,bob\n")
    frame = pl.DataFrame(
        {
            "start": [datetime.fromisoformat("2024-03-01T13:00")],
            "user": [{"name": "ann"}],
        }
    )
    rules = '#event e(time = "Start", who = "user.name", n = @row). #output e.'
    table = hindlog.run(
        rules, {"e": [frame, tmp_path / "e.csv"]}, timezone="Europe/Berlin"
    )["e"]
    assert table.to_arrow().column_names == ["time", "who", "n"]
    assert table.rows() == [(NOON, "ann", 1), (NOON + timedelta(hours=1), "bob", 2)]


def test_the_inputs_of_a_relation_are_read_in_their_order(tmp_path):
    (tmp_path / "e.csv").write_text("x\nfile\n")
    inputs = {"e": [tmp_path / "e.csv", pl.DataFrame({"x": ["frame"]})]}
    table = hindlog.run("#event e(n = @row, x). #output e.", inputs)["e"]
    assert table.rows() == [(1, "file"), (2, "frame")]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"X": [1, 2], "y": [1, "a"], "z": [1j, object()]}),
        pd.DataFrame({"y": [1, "a"]}, index=pd.RangeIndex(1, 3, name="x")),
        pl.DataFrame(
            {
                "y": pl.Series([1, 2], dtype=pl.Int128),
                "x": [1, 2],
                "z": [{"a": None}] * 2,
            }
        ),
        pd.DataFrame({"x": [1, 2], "v": 1}).groupby("x").agg({"v": ["sum", "max"]}),
        pd.DataFrame({b"x": [1, 2]}),
        duckdb.sql("select 1 as x, 0 as y")
        .set_alias("a")
        .join(duckdb.sql("select 2 as x").set_alias("b"), "x", how="outer"),
    ],
    ids=["pandas", "index", "polars", "levels", "bytes", "duckdb"],
)
def test_only_the_columns_that_are_read_must_fit(frame):
    assert hindlog.run("#table t(x). #output t.", {"t": frame})["t"].rows() == [
        (1,),
        (2,),
    ]


def test_a_column_that_does_not_fit_is_named():
    frame = pd.DataFrame({"x": [1, "a"], "y": 1})
    with pytest.raises(hindlog.InputError, match="<t>.*column x"):
        hindlog.run("#table t(x).", {"t": frame})
    with pytest.raises(hindlog.InputError, match='lacks `z`.*"x", "y"'):
        hindlog.run("#table t(z).", {"t": frame.head(1)})
    for rows in [frame, pl.DataFrame({"x": [{"a": None}] * 2})]:
        assert len(hindlog.run("#event e(n = @row). #output e.", {"e": rows})["e"]) == 2
    reader = pa.table({"x": [1]}).to_reader()
    with pytest.raises(TypeError, match="only once"):
        hindlog.run("#table a(x). #table b(x).", {"a": reader, "b": reader})


def test_a_derived_column_is_text_or_truth_as_its_source_is():
    rules = "#table t(word: text, ok: bool). o(W, Ok) :- t(W, Ok), @is_word(W). none(Ok) :- o(no, Ok). #output o, none."

    def is_word(word: str):
        return word == "true"

    given = {
        "inputs": {"t": pl.DataFrame({"word": ["true"], "ok": [False]})},
        "conditions": {"is_word": is_word},
    }
    result = hindlog.run(rules, **given)
    assert result["o"].rows() == result["o"].to_polars().rows() == [("true", False)]
    assert result["none"].to_polars().dtypes == [pl.Boolean]
    assert [it.row for it in hindlog.watch(rules, **given).finish()] == [
        ("true", False)
    ]


def test_a_struct_may_have_a_field_of_nulls():
    frame = pl.DataFrame({"s": [{"a": 1, "none": None}]})
    assert hindlog.run('#table t(x = "s.a"). #output t.', {"t": frame})["t"].rows() == [
        (1,)
    ]


def test_the_time_zone_is_that_of_the_rules_too():
    rules = '#event e(time). late(T) :- e(T), T >= @datetime("2024-03-01 13:00").'
    frame = pl.DataFrame({"time": [NOON]})
    assert hindlog.run(rules, {"e": frame}, timezone="europe/berlin")[
        "late"
    ].rows() == [(NOON,)]
    with pytest.raises(ValueError, match="never showed"):
        hindlog.run(
            rules,
            {"e": frame},
            timezone="Europe/Berlin",
            until=datetime.fromisoformat("2024-03-31T02:30"),
        )


def test_a_type_is_not_taken_for_its_storage():
    name = UUID("01234567-89ab-cdef-0123-456789abcdef")
    frame = pd.DataFrame(
        {"time": pd.period_range("2024-03", periods=1, freq="M"), "id": [name]}
    )
    rules = "#event e(time, id). #output e."
    assert hindlog.run(rules, {"e": frame})["e"].rows() == [
        (NOON.replace(hour=0), str(name))
    ]
    with pytest.raises(hindlog.InputError, match="pandas.period"):
        hindlog.run(rules, {"e": pa.table(frame)})


def test_integers_and_floats_together_come_back_as_floats():
    result = hindlog.run(f"p(2). p(1.5). q({2**53 + 1}). q(1.5). #output p, q.")
    assert result["p"].to_polars().to_series().to_list() == [1.5, 2.0]
    assert result["q"].to_polars().dtypes == [pl.String]


def test_an_empty_table_has_its_types():
    rules = "#event e(time, x). gap(T, T - S, X) :- e(T, X), e(S, X), S < T."
    table = hindlog.run(rules, {"e": pl.DataFrame({"time": [NOON], "x": [0.5]})})["gap"]
    assert table.to_polars().dtypes == [
        pl.Datetime("us", "UTC"),
        pl.Duration("us"),
        pl.Float64,
    ]


@pytest.mark.parametrize(
    "rows", [[], [(None,) * 6], [(1, 0.5, True, "true", NOON, None)]]
)
def test_the_types_do_not_depend_on_the_rows(rows):
    kinds = [pl.Int64, pl.Float64, pl.Boolean, pl.String]
    kinds += [pl.Datetime("us", "UTC"), pl.Duration("us")]
    frame = pl.DataFrame(rows, schema=dict(zip("abcdef", kinds)), orient="row")
    rules = "#table t(a, b, c, d, e, f). o(A, B, C, D, E, F) :- t(A, B, C, D, E, F)."
    table = hindlog.run(rules, {"t": frame})["o"]
    assert table.to_polars().dtypes == kinds
    assert table.rows() == frame.rows()


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame({"x": [7]}, schema={"x": pl.Int128}),
        pd.DataFrame({"x": pd.arrays.SparseArray([7])}),
    ],
)
def test_a_type_that_arrow_lacks_is_converted(frame):
    assert hindlog.run("#table t(x). #output t.", {"t": frame})["t"].rows() == [(7,)]


def test_ids_that_are_text_in_a_frame_and_numbers_in_a_file_draw_a_warning(tmp_path):
    frame = pd.DataFrame({"id": ["1", "x"]})
    frame.to_csv(tmp_path / "b.csv", index=False)
    rules = "#table a(id). #table b(id). lost(X) :- a(X), not b(X)."
    inputs = {"a": frame, "b": tmp_path / "b.csv"}
    with pytest.warns(hindlog.HindlogWarning, match="does not equal"):
        hindlog.run(rules, inputs)
    assert hindlog.run(rules.replace("(id)", "(id: text)"), inputs)["lost"].rows() == []


def test_a_bad_frame_is_named_with_its_row():
    with pytest.raises(hindlog.InputError, match="not a time") as caught:
        hindlog.run("#event e(time).", {"e": pl.DataFrame({"time": ["1", "soon"]})})
    assert (caught.value.messages[0].file, caught.value.messages[0].line) == ("<e>", 2)
    with pytest.raises(hindlog.InputError, match="this table lacks `time`"):
        hindlog.run("#event e(time).", {"e": pl.DataFrame({"tim": [1]})})
    with pytest.raises(TypeError, match="not a path or a frame"):
        hindlog.run("#event e(time).", {"e": 5})
    for column in [pl.Series("time", [1]), pd.Series([1], name="time")]:
        with pytest.raises(TypeError, match="one column and not a frame"):
            hindlog.run("#event e(time).", {"e": column})


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["a", "b"])])
def test_a_frame_of_many_chunks_is_read_whole_and_in_order(kind):
    def chunk(size):
        return pl.DataFrame({"x": ["a", None, "b"] * size}, schema={"x": kind})

    frame = pl.concat(map(chunk, [1, 2000, 3, 9000, 1500, 1]), rechunk=False)
    assert frame.n_chunks() == 6
    table = hindlog.run("#event e(n = @row, x). #output e.", {"e": frame})["e"]
    assert table.rows() == list(enumerate(frame["x"], 1))


def test_rows_that_merge_draw_a_warning():
    with pytest.warns(hindlog.HindlogWarning, match="1 row equals an earlier one"):
        hindlog.run("#event e(time). #output e.", {"e": pl.DataFrame({"time": [1, 1]})})


def test_a_lazy_frame_and_a_column_of_nulls_are_read():
    frame = pl.LazyFrame({"time": [1], "x": [None]})
    rules = "#event e(time, x). #output e."
    assert hindlog.run(rules, {"e": frame})["e"].rows() == [(1, None)]
    empty = pl.DataFrame({"time": [], "x": []})
    assert hindlog.run(rules, {"e": empty})["e"].rows() == []


def test_a_forgotten_input_draws_a_warning():
    with pytest.warns(hindlog.HindlogWarning, match="`e` has no input"):
        hindlog.run("#event e(time). #output e.")
