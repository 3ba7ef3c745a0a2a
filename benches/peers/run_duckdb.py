"""Run a query in the current folder: run_duckdb.py QUERY.sql RELATION THREADS."""

import json
import sys
from pathlib import Path

import duckdb  # type: ignore[import-not-found, unused-ignore]


def main(query: str, relation: str, threads: str) -> None:
    connection = duckdb.connect(config={"threads": threads})
    connection.execute("SET enable_progress_bar = false")
    rows = connection.execute(Path(query).read_text()).fetchall()
    json.dump({relation: rows}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
