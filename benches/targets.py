"""What is run, against what, and what must hold."""

from dataclasses import dataclass, replace

GB = 10**9


@dataclass(frozen=True)
class Job:
    """One process to time."""

    workload: str
    size: int
    show: str = "models"
    tool: str = "hindlog"
    # The generator, where it is not the workload's own.
    data: str | None = None
    # The goal of a query.
    goal: str | None = None
    # The fact for `why` to explain, in which `{size}` stands for the size.
    why: str | None = None
    # The format of the input, and that of the files of results if there are any.
    reads: str = "csv"
    writes: str | None = None
    options: tuple[str, ...] = ()
    # With more than one, each seed has its own data, and the times are added up.
    seeds: tuple[int, ...] = (1,)
    # With more than one, they run on loopback, and the figures are those of `process`.
    processes: int = 1
    process: int = 0

    def by(self, tool: str) -> "Job":
        """The same job for a peer, which runs as one process."""
        return replace(self, tool=tool, processes=1, process=0)

    def question(self) -> str:
        """The part of expected.json that has the answer."""
        if self.writes:
            return "written"
        return "why" if self.why else self.show

    def small(self) -> "Job":
        """The same job at a size that takes a moment."""
        divisor = {
            "choices": 2,
            "cargo": 10,
            "closure": 10,
            "adder": 5,
            "repeats": 4,
            "colour": 5,
            "fixed-colour": 2,
        }.get(self.workload, 50)
        return replace(self, size=self.size // divisor)

    def __str__(self) -> str:
        name = self.workload if self.writes else self.data or self.workload
        parts = [
            (f"{self.size:,}", self.size),
            (self.show, self.show != "models"),
            ("why", self.why),
            (f"from {self.reads}", self.reads != "csv"),
            (f"to {self.writes}", self.writes),
            (f"#{self.process}", self.processes > 1),
            (f"x {len(self.seeds)}", len(self.seeds) > 1),
        ]
        return " ".join([name, *(text for text, shown in parts if shown)])


@dataclass(frozen=True)
class Target:
    """One row of the table: upper bounds on a job of hindlog's."""

    job: Job
    against: Job | None = None
    time_ratio: float | None = None
    memory_ratio: float | None = None
    seconds: float | None = None
    peak: int | None = None

    def small(self) -> "Target":
        """The bounds hold for full sizes only."""
        return Target(self.job.small(), self.against and self.against.small())


# The relation that each DuckDB query gives. That of `orders` is only a yardstick.
QUERIES = {"follows": "edge", "logins": "suspect", "closure": "pairs"}


def referee(job: Job) -> Job | None:
    """The peer whose answer is the right one, where the generator does not know it."""
    if job.workload in QUERIES and not job.goal:
        return job.by("duckdb")
    if job.workload == "fixed-colour":
        return job.by("clingo")
    return job.by("ascent") if job.workload == "points-to" else None


def duckdb(job: Job, time: float, memory: float | None = None) -> Target:
    return Target(job, job.by("duckdb"), time, memory)


def tenfold(job: Job, memory: float | None = 12) -> Target:
    return Target(job, replace(job, size=job.size // 10), 15, memory)


def ascent(
    job: Job, time: float | None = None, memory: float | None = None
) -> list[Target]:
    return [Target(job, job.by(it), time, memory) for it in ("ascent", "ascent-par")]


def halves(job: Job) -> list[Target]:
    pair = (replace(job, processes=2, process=process) for process in range(2))
    return [Target(half, job, memory_ratio=0.65) for half in pair]


FOLLOWS = Job("follows", 5_000_000)
# The unit of time for a job that no peer can do at its size.
UNIT = FOLLOWS.by("duckdb")
COPY = Job("copy", 5_000_000, data="follows")
PROOF = Job("proof", 100_000)
CLINGO_CARGO = Job("cargo", 2_000, tool="clingo")
CLINGO_CHOICES = Job("choices", 21, "count", "clingo")
YARDSTICK = Job("orders", 5_000_000, tool="duckdb")
ORDERS = [Job("orders", 5_000_000, show) for show in ("certain", "count")]
FLEET = [
    Job("fleet", 1_000_000, "count"),
    Job("fleet", 1_000_000, "certain", options=("--intervals",)),
]

ALIGN = Job("align", 100_000, options=("--cheapest", "-n", "1"))
NOISY = replace(ALIGN, size=20_000, data="align_noisy")
COLOUR = Job("colour", 300, options=("-n", "1"), seeds=(1, 2, 3, 4, 5))
ACCOUNTS = Job("accounts", 100_000, "count")
FIXED = [Job("fixed-colour", 60, show) for show in ("certain", "possible")]

TARGETS = [
    duckdb(Job("follows", 1_000_000), 4),
    duckdb(FOLLOWS, 0.6, 1.5),
    *(duckdb(replace(FOLLOWS, reads=it), 0.8) for it in ("jsonl", "parquet")),
    tenfold(FOLLOWS),
    *(duckdb(replace(COPY, writes=it), 1) for it in ("csv", "parquet")),
    duckdb(Job("logins", 5_000_000), 1, 1.5),
    tenfold(Job("logins", 5_000_000)),
    duckdb(Job("closure", 5_000), 1.5, 1.5),
    Target(Job("shipping", 5_000_000), FOLLOWS, 3),
    Target(Job("obligations", 5_000_000, data="shipping", writes="csv"), FOLLOWS, 3),
    Target(Job("cargo", 2_000), CLINGO_CARGO, 1 / 30),
    Target(Job("cargo", 100_000), CLINGO_CARGO, 1, peak=GB),
    Target(Job("cargo", 1_000_000), UNIT, 5, peak=GB),
    tenfold(Job("cargo", 1_000_000)),
    Target(Job("files", 1_000_000), UNIT, 2, peak=GB),
    Target(Job("supply-chain", 0), seconds=0.05),
    *(Target(job, YARDSTICK, 2.5, peak=2 * GB) for job in ORDERS),
    *(tenfold(job, memory=None) for job in ORDERS),
    *halves(FOLLOWS),
    *halves(ORDERS[0]),
    Target(Job("choices", 21, "count"), CLINGO_CHOICES, 1 / 10),
    *(
        Target(Job("choices", 2_000, show), CLINGO_CHOICES, 1)
        for show in ("count", "certain", "possible")
    ),
    Target(Job("faults", 1_000_000), Job("faults", 1_000_000, data="clean"), 5),
    Target(Job("fleet", 400, "count", data="fleet_faulty"), UNIT, 1),
    *(Target(job, replace(job, data="fleet_clean"), 5, peak=2 * GB) for job in FLEET),
    *(tenfold(job, memory=None) for job in FLEET),
    *(
        Target(Job("badges", 100_000, show), UNIT, 3)
        for show in ("count", "certain", "possible")
    ),
    *(Target(Job("hungry", 100_000, show), UNIT, 3) for show in ("count", "certain")),
    Target(Job("repeats", 40, "count", options=("--fewest-edits",)), UNIT),
    *(Target(job, job.by("clingo"), 5) for job in (COLOUR, *FIXED)),
    Target(Job("colour", 10_000, "count", data="colour_tree"), UNIT, 1),
    Target(Job("one-of", 10_000, "count"), UNIT, 1),
    *(Target(Job("correlate", 100_000, it), UNIT, 3) for it in ("count", "certain")),
    *(Target(Job("ties", 1_000_000, it), UNIT, 3) for it in ("count", "certain")),
    Target(ACCOUNTS, UNIT),
    tenfold(ACCOUNTS),
    Target(ALIGN, ALIGN.by("pm4py"), 1 / 20),
    Target(replace(ALIGN, size=1_000_000), ALIGN, 15, peak=2 * GB),
    Target(NOISY, NOISY.by("pm4py"), 1),
    Target(Job("game", 1_000_000), Job("game", 1_000_000, tool="swipl"), 1),
    Target(Job("closure", 1_000_000, data="reach", goal="path(0, X)"), seconds=10),
    Target(Job("chain", 1_000_000), seconds=10),
    Target(Job("counter", 1_000_000), seconds=10),
    Target(replace(PROOF, why="alive({size})"), PROOF, 5),
    Target(Job("adder", 500), seconds=10),
    *ascent(Job("same-generation", 10_000)),
    *ascent(Job("points-to", 100_000), 1, 2),
    *ascent(Job("shortest", 1_000_000), 1.5),
    *ascent(Job("shortest", 1_000_000, data="shortest_grid"), 1.5),
]
