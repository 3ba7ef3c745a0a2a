"""How long `hindlog watch` takes to answer one more event, with a log of orders loaded."""

import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import IO, Any

import tools
from measure import JobError
from targets import Job

TARGET_MS = 10
ORDERS = 100


def answer(output: IO[bytes]) -> list[dict[str, Any]]:
    """The lines of one answer, without the count that ends it."""
    lines: list[dict[str, Any]] = []
    for line in map(json.loads, output):
        if "count" in line:
            return lines
        lines.append(line)
    raise JobError("watch ended early")


def row(binary: Path, size: int) -> tuple[str, bool]:
    """A line of the table, and whether the target holds."""
    job = Job("orders", size)
    program = Path(__file__).parent / "workloads" / "orders" / "program.dl"
    command: list[str | Path] = [
        binary,
        "watch",
        program,
        "-F",
        tools.data(job),
        "-w",
        "2",
    ]
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    times = []
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet) as process:
        assert process.stdin and process.stdout
        answer(process.stdout)
        for order in range(ORDERS):
            # Each new order lacks its packing, so its third event calls for a repair.
            for step, action in enumerate(("create", "pay_card", "ship")):
                started = time.perf_counter()
                event = f"order({10**8 + 10 * step}, new{order}, {action}).\n"
                process.stdin.write(event.encode())
                process.stdin.flush()
                added = [line["row"][2] for line in answer(process.stdout)]
                times.append(1000 * (time.perf_counter() - started))
                if added != (["pack"] if action == "ship" else []):
                    raise JobError(f"watch answered {event.strip()} with {added}")
        process.communicate()
    median, worst = statistics.median(times), max(times)
    met = median < TARGET_MS
    figures = f"{median:.1f} ms an event at the median, {worst:.1f} ms at worst"
    verdict = f"median < {TARGET_MS} ms {'ok' if met else 'MISSED'}"
    return f"{f'watch {job}':<30} {figures}  {verdict}", met
