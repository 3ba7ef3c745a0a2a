"""Questions, limits and errors."""

import itertools
import os
import pickle
import random
import signal
import subprocess
import sysconfig
import threading
import time
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import hindlog
import pandas as pd
import polars as pl
import pytest

PROGRAMS = Path(__file__).parents[2] / "programs"
ENDLESS = "#output n. r(X) :- X in 1..9000. n(N) :- N = count{ r(A), r(B), r(C), A * B mod 7 = C * A mod 11 + B }."


def test_the_module_and_the_command_do_the_main_job(tmp_path):
    result = hindlog.run(PROGRAMS / "supply-chain.dl")
    assert result.count == len(list(result.models())) == len(list(result.models())) == 3
    command = Path(sysconfig.get_path("scripts")) / "hindlog"
    for words, start in [
        (["run"], "Model 1 of 3"),
        (["bench", "--runs", "1", "--format", "json"], "{"),
    ]:
        ran = subprocess.run(
            [command, *words, PROGRAMS / "supply-chain.dl"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        )
        assert ran.stdout.startswith(start)


def test_any_number_of_models_is_counted_and_drawn_lazily():
    result = hindlog.run("a(X) xor b(X) :- X in 1..15000.")
    assert result.count == 2**15000
    assert [
        len(it["a"]) + len(it["b"]) for it in itertools.islice(result.models(), 2)
    ] == [15000] * 2
    assert repr(result).startswith("about 2^15000 models")


def test_a_report_of_very_many_models_is_computed_as_they_are_drawn():
    arrived = pl.DataFrame({"time": range(10, 70), "parcel": range(60)})
    result = hindlog.run(PROGRAMS / "parcels.dl", {"arrived": arrived})
    assert result.count == 2**61
    models = list(itertools.islice(result.models(), 1500))
    assert result["transit"].rows() == models[0]["transit"].rows()
    assert len({tuple(it["transit"]) for it in models}) == 1500


def test_the_models_come_in_the_order_that_why_has():
    result = hindlog.run(
        "c(X, r) | c(X, g) | c(X, b) :- X in 1..10. fail() :- c(X, C), c(X + 1, C). #output c."
    )
    models = [it["c"].rows() for it in itertools.islice(result.models(), 300)]
    assert models[0] == result["c"].rows() and len(set(map(tuple, models))) == 300
    for number, node in itertools.product([1, 2, 17, 300], [1, 10]):
        holds = [result.why(f"c({node}, {it})", number).holds for it in "rgb"]
        assert holds == [(node, it) in models[number - 1] for it in "rgb"]
    assert [
        len(list(hindlog.run(f"a(X) xor b(X) :- X in 1..{n}.").models()))
        for n in (4, 5)
    ] == [16, 32]
    assert (
        len(list(hindlog.run("a(X) xor b(X) :- X in 1..9.", first=20).models())) == 20
    )


def test_no_model_is_not_an_empty_answer():
    rules = "#event e(time). e(3). bad(T) :- e(T), T > 5. fail() :- e(3)."
    result = hindlog.run(rules)
    assert (result.count, result.rejected[0].time, list(result.models())) == (0, 3, [])
    with pytest.raises(hindlog.NoModelError, match="program.dl:1"):
        result["bad"]
    with pytest.raises(hindlog.NoModelError):
        hindlog.run(rules, show="certain")


def test_a_rejected_partition_draws_a_warning():
    rules = "#event e(time, k). #partition k. e(1, a). e(2, b). fail() :- e(2, K). #output e."
    with pytest.warns(hindlog.HindlogWarning, match="partition b has no model"):
        result = hindlog.run(rules, show="certain")
    assert (result["e"].rows(), result.rejected[0].partition) == ([(1, "a")], "b")


def test_errors_have_the_text_of_the_command():
    with pytest.raises(hindlog.ProgramError, match="program.dl:2") as caught:
        hindlog.run("p(a).\nq(X) :- pp(X).")
    assert (caught.value.messages[0].line, caught.value.messages[0].column) == (2, 9)
    with pytest.raises(TypeError, match="cheapets"):
        hindlog.run("p.", cheapets=True)


@pytest.mark.parametrize(
    "setting",
    [
        {"timeout": "5m"},
        {"max_memory": "4GB"},
        {"first": 0},
        {"until": "2024"},
        {"cheapest": "no"},
        {"null": 1},
    ],
)
def test_a_wrong_setting_is_named(setting):
    with pytest.raises(TypeError, match=f"`{min(setting)}` takes"):
        hindlog.run("p.", **setting)


def test_each_setting_is_explained_and_reaches_the_engine():
    assert [
        it
        for it in hindlog.Settings.__annotations__
        if it not in hindlog.Settings.__doc__
    ] == []
    assert (
        hindlog.run(
            "p.", timeout=timedelta(minutes=5), max_memory=4e9, cheapest=1
        ).count
        == 1
    )
    with pytest.raises(hindlog.ProgramError, match="strict"):
        hindlog.run("p(1 / X) :- X in 0..1.", strict=True)
    with pytest.raises(hindlog.LimitError, match="7 rounds"):
        hindlog.run("n(0). n(X + 1) :- n(X).", max_rounds=7)


def test_misplaced_arguments_are_named():
    with pytest.raises(TypeError, match="by their relations"):
        hindlog.run("p.", pl.DataFrame())
    with pytest.raises(hindlog.ProgramError, match="cannot read the program `nope.lp`"):
        hindlog.run("nope.lp")
    with pytest.raises(TypeError, match="lambda"):
        hindlog.run("p(@f(1)).", functions={"f": int})
    assert hindlog.run("p. % see rules.dl").count == 1


def test_a_timeout_ends_the_calls_of_a_slow_function():
    calls = []
    with pytest.raises(hindlog.LimitError, match="its limit"):
        slow = {"slow": lambda x: calls.append(time.sleep(0.01))}
        hindlog.run("p(@slow(X)) :- X in 1..2000.", functions=slow, timeout=0.2)
    assert len(calls) < 1000


def test_limits_end_a_run():
    with pytest.raises(hindlog.LimitError, match="its limit"):
        hindlog.run(ENDLESS, timeout=0.2)
    with pytest.raises(hindlog.LimitError, match="memory"):
        hindlog.run("p(X, Y) :- X in 1..9000, Y in 1..9000.", max_memory=30_000_000)


def test_other_threads_go_on_and_ctrl_c_stops_a_run():
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        hindlog.run(ENDLESS, timeout=100)
    assert hindlog.run("p(1). #output p.")["p"].rows() == [(1,)]


def test_functions_keep_the_kinds_of_values():
    start = datetime(2024, 3, 1, tzinfo=timezone.utc)
    result = hindlog.run(
        "#const start = 0. p(@later(start, 1h) - start, @both(f(1), 2.0)) :- @likes(bob).",
        constants={"start": start},
        functions={"later": lambda time, by: time + by, "both": lambda a, b: {a, b}},
        conditions={"likes": lambda who: who == "bob"},
    )
    assert result["p"].rows() == [(timedelta(hours=1), {hindlog.Term("f", (1,)), 2.0})]


def test_floats_and_truth_values_go_through_functions_unchanged():
    draw = random.Random(1).random
    frame = pl.DataFrame(
        {"x": sorted(draw() for _ in range(500)), "ok": [True, False] * 250}
    )
    result = hindlog.run(
        "#table t(x, ok). o(@same(X), @same(Ok)) :- t(X, Ok), @holds(Ok).",
        {"t": frame},
        functions={"same": lambda it: it},
        conditions={"holds": lambda it: it},
    )
    assert result["o"].rows() == frame.filter("ok").rows()
    with pytest.raises(OverflowError):
        hindlog.run("p(@big(70)).", functions={"big": lambda n: 2**n})


def test_a_session_reads_its_rows_as_it_does_its_frames():
    eight = datetime.fromisoformat("2024-01-01T08:00")
    frame = pd.DataFrame({"x": [0.9504636963259353], "time": [eight]})
    with hindlog.watch(
        "#event e(time, x). #output e.", {"e": frame}, timezone="Europe/Berlin"
    ) as session:
        session.retract("e", next(frame.itertuples(index=False)))
        session.insert("e", [eight, False])
        session.insert("e", ["2024-01-01 08:00", "text"])
        session.insert("e", frame.assign(x=1).iloc[0])
        seven = datetime(2024, 1, 1, 7, tzinfo=timezone.utc)
        assert [it.row for it in session.settle()] == [
            (seven, 1),
            (seven, False),
            (seven, "text"),
        ]
    with pytest.raises(ValueError, match="finished"):
        session.settle()


def test_a_session_withdraws_the_numbers_that_a_frame_gave():
    frame = pd.DataFrame({"x": pd.Series([0.1], dtype="float32"), "n": [Decimal(1)]})
    session = hindlog.watch("#table t(x, n). #output t.", {"t": frame})
    session.retract("t", [frame["x"][0], Decimal(1)])
    assert session.finish() == []


def test_an_explanation_names_its_model_if_there_are_several():
    assert str(hindlog.run("a xor b.").why("a", 2)).startswith("In model 2:\na")
    assert str(hindlog.run("a. #output a.").why("a")).startswith("a ")


def test_pickling_a_result_says_what_to_keep():
    result = hindlog.run("p(1). #output p.")
    for part in (result, result.model, result["p"]):
        with pytest.raises(TypeError, match="to_arrow"):
            pickle.dumps(part)


def test_a_term_that_doubles_is_an_error_to_read():
    rules = "t(0, z). t(N + 1, f(X, X)) :- t(N, X), N < 60. last(X) :- t(60, X)."
    table = hindlog.run(rules)["last"]
    for read in (table.rows, table.to_arrow):
        with pytest.raises(hindlog.LimitError, match="too large"):
            read()


def test_the_deepest_term_comes_back():
    rules = "n(0, z). n(K + 1, s(X)) :- n(K, X), K < 1000. last(X) :- n(1000, X)."
    ((term,),) = hindlog.run(rules)["last"].rows()
    for _ in range(1000):
        (term,) = term.args
    assert term == "z"


def test_a_function_is_asked_once_for_each_value():
    asked = []
    result = hindlog.run(
        """v(1). v(1.0). v("1"). v(true). v(f(1)). v({1}).
        p(V, N, @kind(V)) :- v(V), N in 1..100.""",
        functions={"kind": lambda it: asked.append(it) or type(it).__name__},
        workers=1,
    )
    kinds = ["Term", "bool", "float", "frozenset", "int", "str"]
    assert sorted(kind for _, n, kind in result["p"] if n == 100) == kinds
    assert len(asked) == len(kinds)


def test_a_function_is_given_the_deepest_term():
    rules = "n(0, z). n(K + 1, s(X)) :- n(K, X), K < 1000. p(@name(X)) :- n(1000, X)."
    result = hindlog.run(rules, functions={"name": lambda term: term.name})
    assert result["p"].rows() == [("s",)]


def test_an_exception_in_a_function_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        hindlog.run("p(@over(X)) :- X in 0..9.", functions={"over": lambda x: 1 / x})


def test_a_result_shows_its_page_in_a_notebook():
    frame = hindlog.run(PROGRAMS / "parcels.dl")._repr_html_()
    tables, page = frame.split("<iframe sandbox")
    assert "<td>book</td>" in tables and "lamp" in page and page.count("<") == 1
    table = hindlog.run('p("<b>", X) :- X in 1..11.')["p"]
    assert "<b>" not in table._repr_html_() and table._repr_html_().count("<tr>") == 11
    assert repr(table).endswith("('<b>', 10)\n  ...")
    assert "undefined p(): 1 row" in repr(hindlog.run("#wellfounded. p :- not p."))


def test_a_session_follows_rejections_and_deadlines():
    session = hindlog.watch(
        "#event ask(time). #event reply(time). #output r_violated. fail() :- ask(0). r(T): ask(T) => reply(S), T < S, S <= T + 5."
    )
    session.insert("ask", [0])
    session.settle()
    assert (session.count, len(session.rejected)) == (0, 1)
    session.retract("ask", {"time": 0})
    session.insert("ask", [1])
    session.until(9)
    assert (session.settle(), session.rejected) == (
        [hindlog.Change("r_violated", (6, 1), 1)],
        [],
    )
    session.finish()
    with pytest.raises(ValueError, match="finished"):
        session.settle()


def test_acting_and_diagnosing():
    trace = hindlog.act(PROGRAMS / "lps" / "fire.dl")
    assert (trace.achieved, trace.events["suppress"].rows()) == (1, [(26, "kitchen")])
    found = hindlog.diagnose(
        "#revisable ok(a) = true. #constraint ok(X) => fail.", two_valued=True
    )
    assert found == [[hindlog.Flip("ok", ("a",), "true", "false")]]
