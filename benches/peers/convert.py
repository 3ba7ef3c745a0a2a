"""Copy rows between the formats that the extensions name: convert.py SOURCE TARGET."""

import sys

import duckdb  # type: ignore[import-not-found, unused-ignore]


def quoted(path: str) -> str:
    return "'" + path.replace("'", "''") + "'"


def main(source: str, target: str) -> None:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    connection.execute(f"COPY (FROM {quoted(source)}) TO {quoted(target)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
