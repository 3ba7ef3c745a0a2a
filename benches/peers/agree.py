"""Hold hindlog to clingo on random timeless programs: agree.py HINDLOG FIRST_SEED COUNT."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import clingo  # type: ignore[import-not-found, unused-ignore]

Model = frozenset[str]
Rule = tuple[str, str]

RELATIONS = "abcd"
MOST_MODELS = 3000
# The listing, the solver, and the diagrams.
TUNINGS = ["", *(f"--merge-after 0 --without {it}" for it in ("diagrams", "solving"))]


def literal(rng: Random, below: str, level: str) -> Rule:
    """A test of X, in hindlog's syntax and in clingo's. Only `below` may be negated."""
    name, test = rng.choice(below or "n"), rng.choice(["<", "<=", "=", "!=", ">", ">="])
    bound, joined = rng.randint(0, 3), f"e(X, Z), {name}(Z)"
    forms = [
        (f"{rng.choice(below + level)}({rng.choice('XY')})",) * 2,
        (f"not {name}({rng.choice('XY')})",) * 2,
        (f"not ({joined})", f"#count{{ Z : {joined} }} = 0"),
    ]
    for word, term, own in [("count", "Z", ""), ("sum", "2 * Z - 5", ", Z")]:
        tail = f": {rng.choice([joined, f'{name}(Z)'])} }} {test} {bound}"
        forms.append((f"{word}{{ {term} {tail}", f"#{word}{{ {term}{own} {tail}"))
    ours, theirs = rng.choice(forms[:2] * 2 + forms)
    return ours, theirs


def body(rng: Random, below: str, level: str, size: int) -> Rule:
    parts = [("e(X, Y)", "e(X, Y)"), *(literal(rng, below, level) for _ in range(size))]
    return ", ".join(it[0] for it in parts), ", ".join(it[1] for it in parts)


def head(rng: Random, name: str, below: str) -> Rule:
    least, most = rng.choice(["", "0", "1", "1"]), rng.choice(["", "1", "2"])
    condition = rng.choice(["e(Y, W)", f"{rng.choice(below or 'n')}(W)", "n(W), W > X"])
    pair = f"{name}(X); {name}(Y)"
    ours, theirs = rng.choice(
        [
            (f"{name}(Y)",) * 2,
            (f"{name}(X)",) * 2,
            (f"{{ {name}(X) }}",) * 2,
            (f"{least} {{ {name}(W) : {condition}; {name}(X) }} {most}",) * 2,
            (f"{name}(X) | {name}(Y)", f"1 {{ {pair} }}"),
            (f"{name}(X) xor {name}(Y)", f"1 {{ {pair} }} 1"),
        ]
    )
    return ours, theirs


def program(rng: Random) -> Rule:
    size = rng.randint(3, 8)
    facts = [f"n({n})." for n in range(size)]
    facts += [
        f"e({rng.randrange(size)}, {rng.randrange(size)})." for _ in range(size + 2)
    ]
    rules = [("{ a(X) } :- n(X).",) * 2]
    for at, name in enumerate(RELATIONS):
        for _ in range(rng.randint(1, 2)):
            heads = head(rng, name, RELATIONS[:at])
            bodies = body(rng, RELATIONS[:at], name, rng.randint(1, 2))
            rules.append((f"{heads[0]} :- {bodies[0]}.", f"{heads[1]} :- {bodies[1]}."))
    for _ in range(rng.randint(0, 2)):
        ours, theirs = body(rng, RELATIONS, "", rng.randint(2, 3))
        rules.append((f":- {ours}.", f":- {theirs}."))
    shown = [f"#show {name}/1." for name in RELATIONS]
    return (
        "\n".join([*facts, *(it[0] for it in rules), "#output a, b, c, d."]),
        "\n".join([*facts, *(it[1] for it in rules), *shown]),
    )


def clingo_models(text: str) -> set[Model]:
    control = clingo.Control([f"--models={MOST_MODELS + 1}", "--warn=none"])
    control.add("base", [], text)
    control.ground([("base", [])])
    with control.solve(yield_=True) as found:
        return {frozenset(map(str, model.symbols(shown=True))) for model in found}


def facts_of(model: dict[str, dict[str, list[list[int]]]]) -> Model:
    relations = model["relations"].items()
    return frozenset(f"{name}({row[0]})" for name, rows in relations for row in rows)


def difference(binary: str, path: Path, models: set[Model]) -> str | None:
    for tuning in TUNINGS:
        for show in ("models", "count", "certain", "possible"):
            options = f"--show {show} -n all --format json {tuning}"
            command = [binary, "run", str(path), *options.split()]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != (0 if models else 1):
                return f"{options}: exit status {done.returncode}\n{done.stderr}"
            got = json.loads(done.stdout)
            is_right = got["count"] == str(len(models))
            if show == "models":
                is_right &= set(map(facts_of, got["models"])) == models
            elif show != "count" and models:
                merge = (
                    frozenset.union if show == "possible" else frozenset.intersection
                )
                is_right &= facts_of(got[show]) == merge(*models)
            if not is_right:
                return f"{options}: the answer is not clingo's"
    return None


def main(binary: str, first: str, count: str) -> int:
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "program.dl"
        for seed in range(int(first), int(first) + int(count)):
            ours, theirs = program(Random(seed))
            if len(models := clingo_models(theirs)) > MOST_MODELS:
                continue
            path.write_text(ours)
            if fault := difference(binary, path, models):
                print(f"seed {seed}, {fault}\n{ours}")
                return 1
            sizes.append(len(models))
    several, none = sum(size > 1 for size in sizes), sizes.count(0)
    print(
        f"{len(sizes)} programs agree with clingo: {several} have several models, and {none} none"
    )
    return 0 if several else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
