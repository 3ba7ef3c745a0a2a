"""Solve with ./facts.lp: run_clingo.py PROGRAM.lp models|count."""

import json
import sys

import clingo  # type: ignore[import-not-found, unused-ignore]


def main(program: str, show: str) -> None:
    control = clingo.Control(["--models=0"])
    control.load(program)
    control.load("facts.lp")
    control.ground([("base", [])])
    relations: dict[str, list[list[int | str]]] = {}

    def collect(model: clingo.Model) -> None:
        for atom in model.symbols(shown=True):
            row = [
                value.number if value.type == clingo.SymbolType.Number else value.name
                for value in atom.arguments
            ]
            relations.setdefault(atom.name, []).append(row)

    # Without a callback, models are counted without a call into Python for each.
    control.solve(on_model=None if show == "count" else collect)
    count = int(control.statistics["summary"]["models"]["enumerated"])
    json.dump({"count": str(count), **relations}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
