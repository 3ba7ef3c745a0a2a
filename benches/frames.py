"""Whether the Python package, given a frame, is as fast as the command is on CSV."""

import json
import subprocess
import sys

import tools
from answers import difference
from measure import Bench, JobError
from targets import Job


def install() -> None:
    """Builds the package from the checkout, into the peers' environment."""
    tools.note("installing the Python package")
    pip = [str(tools.python("polars.txt")), "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, tools.BENCHES.parent], stdout=sys.stderr, check=True)


def once(job: Job, bench: Bench) -> float:
    program = tools.WORKLOADS / job.workload / "program.dl"
    command = [tools.python(), tools.PEERS / "run_polars.py", program]
    done = subprocess.run(
        [*command, tools.THREADS],
        cwd=tools.data(job),
        stdout=subprocess.PIPE,
        timeout=bench.limit,
        check=True,
    )
    answer = json.loads(done.stdout)
    if fault := difference(answer, bench.result(job.by("duckdb")).answer):
        raise JobError(f"the package on {job} is WRONG: {fault}")
    return float(answer["seconds"])


def row(job: Job, bench: Bench) -> tuple[str, bool]:
    """A line of the table, and whether the target holds."""
    install()
    seconds = min(once(job, bench) for _ in range(bench.runs))
    command = bench.result(job).seconds
    met = seconds <= command
    figures = f"{seconds:.3f} s, {seconds / command:.3g}x the command's {command:.3f} s"
    name = f"{job} from Polars"
    return f"{name:<30} {figures}  time <= 1x {'ok' if met else 'MISSED'}", met
