"""Solve with ./facts.lp: run_clingo.py PROGRAM.lp models|count|certain|possible."""

import json
import sys

import clingo  # type: ignore[import-not-found, unused-ignore]

OPTIONS = {
    "models": ["--models=1"],
    "count": ["--models=0"],
    "certain": ["--models=0", "--enum-mode=cautious"],
    "possible": ["--models=0", "--enum-mode=brave"],
}


def main(program: str, show: str) -> None:
    control = clingo.Control(OPTIONS[show])
    control.load(program)
    control.load("facts.lp")
    control.ground([("base", [])])
    last: list[clingo.Symbol] = []

    def keep(model: clingo.Model) -> None:
        last[:] = model.symbols(shown=True)

    # Without a callback, models are counted without a call into Python for each.
    control.solve(on_model=None if show == "count" else keep)
    relations: dict[str, list[list[int | str]]] = {}
    for atom in last:
        row = [
            value.number if value.type == clingo.SymbolType.Number else value.name
            for value in atom.arguments
        ]
        relations.setdefault(atom.name, []).append(row)
    count = int(control.statistics["summary"]["models"]["enumerated"])
    counted = {"count": str(count)} if show in ("models", "count") else {}
    json.dump(counted | relations, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
