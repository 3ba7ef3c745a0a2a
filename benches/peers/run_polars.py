"""Time hindlog's Python package on ./activity.csv as a Polars frame that is in memory."""

import json
import sys
import time
from pathlib import Path

import hindlog  # type: ignore[import-not-found, unused-ignore]
import polars as pl  # type: ignore[import-not-found, unused-ignore]


def main() -> None:
    program, workers = Path(sys.argv[1]), int(sys.argv[2])
    frame = pl.read_csv("activity.csv")
    start = time.perf_counter()
    edges = hindlog.run(program, {"activity": frame}, workers=workers)["edge"]
    rows = edges.to_polars().rows()
    json.dump({"seconds": time.perf_counter() - start, "edge": rows}, sys.stdout)


if __name__ == "__main__":
    main()
