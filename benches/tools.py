"""Building, installing and generating what a job needs. All of it stays in .work."""

import hashlib
import json
import shutil
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

from targets import QUERIES, Job

BENCHES = Path(__file__).resolve().parent
WORK = BENCHES / ".work"
WORKLOADS = BENCHES / "workloads"
PEERS = BENCHES / "peers"
THREADS = "2"


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def build(package: Path, binary: str, *options: str) -> Path:
    command = ["cargo", "build", "--release", "--bin", binary, *options]
    command.append("--message-format=json-render-diagnostics")
    done = subprocess.run(command, cwd=package, stdout=subprocess.PIPE, check=True)
    products = (json.loads(line).get("executable") for line in done.stdout.splitlines())
    return Path(next(filter(None, products)))


def hindlog() -> Path:
    return build(BENCHES.parent, "hindlog")


@cache
def ascent() -> Path:
    target = f"--target-dir={WORK / 'ascent'}"
    return build(BENCHES / "ascent", "ascent-peer", target)


@cache
def python(requirements: str = "requirements.txt") -> Path:
    """An interpreter that has those packages, which by default are DuckDB and clingo."""
    venv, wanted = WORK / "venv", PEERS / requirements
    interpreter, installed = venv / "bin" / "python", venv / wanted.name
    if not installed.exists() or installed.read_text() != wanted.read_text():
        note(f"installing {' '.join(wanted.read_text().split())}")
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        install = ["-m", "pip", "install", "--quiet", "-r", str(wanted)]
        subprocess.run([interpreter, *install], stdout=sys.stderr, check=True)
        shutil.copy(wanted, installed)
    return interpreter


def swipl() -> str:
    if found := shutil.which("swipl"):
        return found
    raise OSError("`game` needs SWI-Prolog, which Debian has as swi-prolog-nox")


def data(job: Job) -> Path:
    """The job's input, which is generated again only if the generator has changed."""
    name, generator = job.data or job.workload, WORKLOADS / "generate.py"
    folder = WORK / "data" / f"{name}-{job.size}-{job.seeds[0]}"
    stamp = folder / "generator.sha256"
    version = hashlib.sha256(generator.read_bytes()).hexdigest()
    if not stamp.exists() or stamp.read_text() != version:
        note(f"generating {name} {job.size:,}")
        shutil.rmtree(folder, ignore_errors=True)
        arguments = [name, str(job.size), str(folder), str(job.seeds[0])]
        subprocess.run([sys.executable, generator, *arguments], check=True)
        stamp.write_text(version)
    if job.reads == "csv":
        return folder
    converted = folder / job.reads
    # The answer comes last, so it shows that the files are whole.
    if not (converted / "expected.json").exists():
        note(f"converting {name} {job.size:,} to {job.reads}")
        converted.mkdir(exist_ok=True)
        for file in folder.glob("*.csv"):
            convert(file, converted / f"{file.stem}.{job.reads}")
        shutil.copy(folder / "expected.json", converted)
    return converted


def convert(source: Path, target: Path) -> None:
    """Has DuckDB write the same rows, in the same order, in another format."""
    subprocess.run([python(), PEERS / "convert.py", source, target], check=True)


def free_addresses(count: int) -> str:
    """A hosts file for processes on this machine."""
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    lines = [f"127.0.0.1:{server.getsockname()[1]}\n" for server in servers]
    for server in servers:
        server.close()
    return "".join(lines)


def command(job: Job, binary: Path, out: Path) -> list[str | Path]:
    """What to run in the folder of the job's data. It prints JSON, or writes to `out`."""
    workload = WORKLOADS / job.workload
    match job.tool:
        case "hindlog":
            program = workload / "program.dl"
            options = ["-F", ".", "--format", job.writes or "json", "-w", THREADS]
            if job.writes:
                options += ["-D", str(out)]
            if job.why:
                return [binary, "why", program, job.why.format(size=job.size), *options]
            if job.workload == "adder":
                return [
                    binary,
                    "diagnose",
                    program,
                    "--two-valued",
                    "--smallest",
                    *options,
                ]
            if job.goal:
                return [binary, "query", program, job.goal, *options]
            return [binary, "run", program, "--show", job.show, *job.options, *options]
        case "swipl":
            limits = ["--stack-limit=16g", "--table-space=16g"]
            return [swipl(), *limits, "-g", "main", "-t", "halt", workload / "swipl.pl"]
        case "duckdb":
            query, name = workload / "duckdb.sql", QUERIES.get(job.workload, "rows")
            result = out / f"{job.workload}.{job.writes}" if job.writes else name
            return [
                python(),
                PEERS / "run_duckdb.py",
                query,
                job.reads,
                result,
                THREADS,
            ]
        case "clingo":
            return [python(), PEERS / "run_clingo.py", workload / "clingo.lp", job.show]
        case "pm4py":
            return [python("pm4py.txt"), PEERS / "run_pm4py.py"]
        case "ascent":
            return [ascent(), job.workload, "serial"]
        case "ascent-par":
            return [ascent(), job.workload, "parallel"]
    raise ValueError(job.tool)
