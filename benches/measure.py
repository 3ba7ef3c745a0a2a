"""Running jobs as whole processes, and checking every answer."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import tools
from answers import Answer, difference, from_folder, from_hindlog, judge_colouring
from targets import Job, referee

# A job that takes longer than this many seconds is not repeated.
LONG = 20


class JobError(Exception):
    """A job gave no answer, or a wrong one."""


@dataclass(frozen=True)
class Result:
    seconds: float
    peak: int
    answer: Answer


def answer_in(folder: Path, job: Job) -> Answer:
    """What a job has left in `folder`: files of results, or its standard output."""
    if job.writes:
        for file in folder.glob("*.parquet"):
            tools.convert(file, file.with_suffix(".csv"))
        return from_folder(folder)
    document: Answer = json.loads((folder / "0").read_text())
    is_colouring = job.workload == "colour" and job.show == "models"
    if job.tool == "hindlog":
        document = from_hindlog(document, job.show, counts_all=not is_colouring)
    return judge_colouring(document, tools.data(job)) if is_colouring else document


@dataclass
class Bench:
    binary: Path
    runs: int
    limit: int
    known: dict[Job, Result | JobError] = field(default_factory=dict)

    def result(self, job: Job) -> Result:
        """The fastest run of a job, which is measured once however many rows use it."""
        if job not in self.known:
            try:
                self.known[job] = self.fastest(job)
            except JobError as error:
                self.known[job] = error
        result = self.known[job]
        if isinstance(result, JobError):
            raise result
        return result

    def fastest(self, job: Job) -> Result:
        if len(job.seeds) > 1:
            each = [self.result(replace(job, seeds=(seed,))) for seed in job.seeds]
            seconds, peak = sum(it.seconds for it in each), max(it.peak for it in each)
            return Result(seconds, peak, {})
        expected = json.loads((tools.data(job) / "expected.json").read_text())
        wanted: Answer = expected.get(job.question(), {})
        if (peer := referee(job)) and peer != job:
            wanted |= self.result(peer).answer
        if job.tool == "hindlog" and not wanted:
            raise JobError(f"{job} has no answer to be checked against")
        results: list[Result] = []
        while len(results) < self.runs and all(it.seconds < LONG for it in results):
            results.append(self.once(job))
            if fault := difference(results[-1].answer, wanted):
                raise JobError(f"{job.tool} on {job} is WRONG: {fault}")
        return min(results, key=lambda result: result.seconds)

    def once(self, job: Job) -> Result:
        with tempfile.TemporaryDirectory(dir=tools.WORK) as folder:
            children = list(self.start(job, Path(folder)))
            reports = [child.communicate() for child in children]
            return self.judge(job, Path(folder), *reports[job.process])

    def judge(self, job: Job, folder: Path, figures: str, errors: str) -> Result:
        try:
            status, seconds, peak = figures.split()
            if int(status) == -signal.SIGKILL:
                raise ValueError(f"killed after {float(seconds):.0f} s")
            if status not in ("0", "1"):
                raise ValueError(f"exit status {status}")
            answer = answer_in(folder, job)
            if int(status) != bool(answer.get("rejected")):
                raise ValueError(f"exit status {status}")
        except (ValueError, KeyError, subprocess.CalledProcessError) as error:
            message = f"{job.tool} on {job} failed: {error}\n{errors[-500:]}"
            raise JobError(message.rstrip()) from error
        return Result(float(seconds), int(peak), answer)

    def start(self, job: Job, folder: Path) -> Iterator[subprocess.Popen[str]]:
        """Each process writes to the file in `folder` that has its number."""
        stopwatch = [sys.executable, "-S", str(tools.BENCHES / "stopwatch.py")]
        command, hosts = tools.command(job, self.binary, folder), folder / "hosts"
        if job.processes > 1:
            hosts.write_text(tools.free_addresses(job.processes))
        for process in map(str, range(job.processes)):
            place = ["--hosts", str(hosts), "--process", process] * (job.processes > 1)
            yield subprocess.Popen(
                [*stopwatch, str(self.limit), folder / process, *command, *place],
                cwd=tools.data(job),
                env=os.environ | {"RAYON_NUM_THREADS": tools.THREADS},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
