"""Questions, limits and errors."""

import itertools
import os
import signal
import subprocess
import sysconfig
import threading
from datetime import datetime, timedelta, timezone
from pathlib import Path

import hindlog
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


def test_the_deepest_term_comes_back():
    rules = "n(0, z). n(K + 1, s(X)) :- n(K, X), K < 1000. last(X) :- n(1000, X)."
    ((term,),) = hindlog.run(rules)["last"].rows()
    for _ in range(1000):
        (term,) = term.args
    assert term == "z"


def test_an_exception_in_a_function_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        hindlog.run("p(@over(X)) :- X in 0..9.", functions={"over": lambda x: 1 / x})


def test_a_result_shows_its_page_in_a_notebook():
    frame = hindlog.run(PROGRAMS / "parcels.dl")._repr_html_()
    assert (
        frame.startswith("<iframe sandbox")
        and "lamp" in frame
        and frame.count("<") == 2
    )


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
