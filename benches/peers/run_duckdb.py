"""Run a query in the current folder: run_duckdb.py QUERY.sql FORMAT RESULT THREADS.

The query reads files of FORMAT in place of those that it names. RESULT is the name to
print its rows under, or a file to write them to.
"""

import json
import sys
from pathlib import Path

import duckdb  # type: ignore[import-not-found, unused-ignore]
from convert import quoted


def main(query: str, reads: str, result: str, threads: str) -> None:
    connection = duckdb.connect(config={"threads": threads})
    connection.execute("SET enable_progress_bar = false")
    text = Path(query).read_text().replace(".csv'", f".{reads}'")
    if Path(result).suffix:
        connection.execute(f"COPY ({text}) TO {quoted(result)}")
    else:
        json.dump({result: connection.execute(text).fetchall()}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
