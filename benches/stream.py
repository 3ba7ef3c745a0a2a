"""Whether `hindlog watch --retire` keeps up with a pipe, in memory that does not grow."""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import tools
from measure import JobError, Result
from targets import Job

EVENTS_A_SECOND = 500_000
MEMORY_RATIO = 1.3
# How many times as long the second stream is.
GROWTH = 6


def totals(output: Path) -> dict[str, list[int]]:
    """By relation, the number of rows that the changes add up to, and their times' sum."""
    found: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    with output.open() as lines:
        for line in map(json.loads, lines):
            if "relation" in line:
                found[line["relation"]][0] += line["change"]
                found[line["relation"]][1] += line["change"] * line["row"][0]
    return found


def once(binary: Path, size: int, limit: int) -> Result:
    data = tools.data(Job("sessions", size))
    program = tools.WORKLOADS / "sessions" / "program.dl"
    with (
        tempfile.NamedTemporaryFile(dir=tools.WORK) as output,
        subprocess.Popen(["cat", data / "stream.txt"], stdout=subprocess.PIPE) as cat,
    ):
        stopwatch = [sys.executable, "-S", str(tools.BENCHES / "stopwatch.py")]
        watch = [str(binary), "watch", str(program), "--retire", "30"]
        command = [*stopwatch, str(limit), output.name, *watch, "-w", tools.THREADS]
        done = subprocess.run(
            command, stdin=cat.stdout, capture_output=True, text=True, check=True
        )
        status, seconds, peak = done.stdout.split()
        if status != "0" or done.stderr:
            raise JobError(f"exit status {status}\n{done.stderr[-500:]}")
        found = totals(Path(output.name))
    wanted = json.loads((data / "expected.json").read_text())["watch"]
    if found != wanted:
        raise JobError(f"WRONG on {size:,} events: {dict(found)} for {wanted}")
    return Result(float(seconds), int(peak), {})


def row(binary: Path, size: int, runs: int, limit: int) -> tuple[str, bool]:
    """A line of the table, and whether both targets hold. `size` is the shorter stream's."""
    short, long = (
        min((once(binary, it, limit) for _ in range(runs)), key=lambda it: it.seconds)
        for it in (size, GROWTH * size)
    )
    rate, ratio = GROWTH * size / long.seconds, long.peak / short.peak
    figures = (
        f"{rate:,.0f} events a second, {long.peak / 1e6:.0f} MB, "
        f"{ratio:.3g}x the {short.peak / 1e6:.0f} MB of {size:,}"
    )
    checks = {
        f"rate >= {EVENTS_A_SECOND:,}": rate >= EVENTS_A_SECOND,
        f"memory <= {MEMORY_RATIO}x": ratio <= MEMORY_RATIO,
    }
    verdict = ", ".join(
        f"{it} {'ok' if met else 'MISSED'}" for it, met in checks.items()
    )
    name = f"watch {Job('sessions', GROWTH * size)}"
    return f"{name:<30} {figures}  {verdict}", all(checks.values())
