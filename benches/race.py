"""Race hindlog against DuckDB, clingo, pm4py, Ascent and SWI-Prolog, as whole processes.

A wrong or missing answer fails the run. A missed target is only reported.
"""

import argparse
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import frames
import latency
import stream
import tools
from measure import Bench, JobError, Result
from targets import FOLLOWS, TARGETS, Target

ROW = "{:<30} {:>8} {:>8}  {:<24} {:>8} {:>8}  {:>7} {:>7}  {}"
HEADER = ("hindlog on", "time", "memory", "against", "time", "memory")


def figures(result: Result | None) -> tuple[str, str]:
    if result is None:
        return "", ""
    return f"{result.seconds:.3f} s", f"{result.peak / 1e6:.0f} MB"


def opponent(target: Target) -> str:
    other = target.against
    if other is None:
        return ""
    if other.tool == "hindlog":
        return str(other)
    if other.workload != target.job.workload:
        return f"{other.tool} {other}"
    return other.tool + ("" if other.size == target.job.size else f" {other.size:,}")


def row(target: Target, ours: Result, theirs: Result | None) -> tuple[str, bool]:
    """A line of the table, and whether all its bounds hold."""
    time = ours.seconds / theirs.seconds if theirs else 0
    memory = ours.peak / theirs.peak if theirs else 0
    bounds = [
        (time, target.time_ratio, "time <= {:.3g}x"),
        (memory, target.memory_ratio, "memory <= {:.3g}x"),
        (ours.seconds, target.seconds, "time <= {:g} s"),
        (ours.peak / 1e6, target.peak and target.peak / 1e6, "memory <= {:g} MB"),
    ]
    checks = [(it <= bound, text.format(bound)) for it, bound, text in bounds if bound]
    verdict = ", ".join(f"{text} {'ok' if met else 'MISSED'}" for met, text in checks)
    ratios = [f"{ratio:.3g}x" if ratio else "" for ratio in (time, memory)]
    sides = (str(target.job), *figures(ours), opponent(target), *figures(theirs))
    return ROW.format(*sides, *ratios, verdict).rstrip(), all(met for met, _ in checks)


def race(
    targets: list[Target], others: list[Callable[[], tuple[str, bool]]], bench: Bench
) -> int:
    """Each of `others` times what is no batch process, and gives a line as `row` does."""
    for target in targets:
        for job in filter(None, (target.job, target.against)):
            tools.data(job)
            tools.command(job, bench.binary, tools.WORK)
    print(ROW.format(*HEADER, "time", "memory", "target"), flush=True)
    missed = failed = 0
    for target in targets:
        try:
            theirs = bench.result(target.against) if target.against else None
            line, met = row(target, bench.result(target.job), theirs)
            missed += not met
        except JobError as error:
            line = f"{target.job!s:<30} {error}"
            failed += 1
        print(line, flush=True)
    for other in others:
        try:
            line, met = other()
            missed += not met
        except JobError as error:
            line = str(error)
            failed += 1
        print(line, flush=True)
    rows = len(targets) + len(others)
    print(f"\n{rows} rows: {failed} failed, {missed} missed a target")
    return 1 if failed else 0


def main() -> int:
    known = [*dict.fromkeys(target.job.workload for target in TARGETS), "watch"]
    known += ["sessions", "frames", "agreement"]
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"default: {' '.join(known)}")
    add("--runs", type=int, default=3, help="take the best of this many (default: 3)")
    add("--small", action="store_true", help="only check answers, at small sizes")
    add("--binary", type=Path, help="race this hindlog, and do not build one")
    add("--limit", type=int, default=300, help="seconds for a process (default: 300)")
    args = parser.parse_args()
    if unknown := set(args.names) - set(known):
        parser.error(f"no workload {min(unknown)}; there are {', '.join(known)}")
    if args.runs < 1:
        parser.error("--runs is at least 1")
    targets = [it for it in TARGETS if it.job.workload in (args.names or known)]
    if args.small:
        targets = [target.small() for target in targets]
    try:
        binary = args.binary.resolve() if args.binary else tools.hindlog()
        size = 20_000 if args.small else 1_000_000
        bench = Bench(binary, 1 if args.small else args.runs, args.limit)
        follows = FOLLOWS.small() if args.small else FOLLOWS
        rows: dict[str, Callable[[], tuple[str, bool]]] = {
            "watch": lambda: latency.row(binary, size),
            "sessions": lambda: stream.row(binary, size, bench.runs, bench.limit),
            "frames": lambda: frames.row(follows, bench),
        }
        others = [it for name, it in rows.items() if name in (args.names or known)]
        status = race(targets, others, bench) if targets or others else 0
        if "agreement" in (args.names or known):
            programs = "30" if args.small else "300"
            agree = [tools.python(), tools.PEERS / "agree.py", binary, "0", programs]
            status |= subprocess.run(agree, check=False).returncode
        return status
    except (subprocess.CalledProcessError, OSError) as error:
        tools.note(f"error: {error}")
        return 2


if __name__ == "__main__":
    sys.exit(main())
