"""Answers in one form, so that those of different tools can be compared.

An answer has a relation's rows under its name, and edits under `added/NAME` and
`removed/NAME`, and undefined rows under `undefined/NAME`. It may have the `count` of
models, their `cost`, how many events were `added` and `removed` and how many partitions `rejected`,
and the rows that each of the `diagnoses` revises. A proof has `steps`: each a fact,
how it holds, and its premises. A folder of results has each file's SHA-256.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

Answer = dict[str, Any]


def step(own: dict[str, Any], steps: list[dict[str, Any]]) -> list[str]:
    premises = sorted(steps[at]["fact"] for at in own["premises"])
    return [own["fact"], own["how"], *premises]


def from_folder(folder: Path) -> Answer:
    return {
        file.stem: hashlib.sha256(file.read_bytes()).hexdigest()
        for file in folder.glob("*.csv")
    }


def judge_colouring(answer: Answer, data: Path) -> Answer:
    """Tools find different colourings, and any proper one is right."""
    lines = (data / "edge.csv").read_text().split()[1:]
    edges = [tuple(map(int, line.split(","))) for line in lines]
    colours = dict(answer["colour"])
    is_proper = all(colours[a] != colours[b] for a, b in edges)
    return {"proper colouring": is_proper and len(colours) == len(answer["colour"])}


def from_hindlog(document: dict[str, Any], show: str, counts_all: bool) -> Answer:
    if "steps" in document:
        return {"steps": [step(it, document["steps"]) for it in document["steps"]]}
    if "limit" in document or counts_all and not document["complete"]:
        raise ValueError("the result is incomplete")
    if "diagnoses" in document:
        found = document["diagnoses"]
        return {"diagnoses": [[change["row"] for change in it] for it in found]}
    model: dict[str, Any] = {}
    if show in ("certain", "possible"):
        model = document[show]
    elif document.get("models"):
        model = document["models"][0]
    answer: Answer = dict(model.get("relations", {}))
    answer["count"] = document.get("count")
    answer["cost"] = document.get("cost")
    answer["rejected"] = len(document.get("rejected", []))
    for section in ("added", "removed", "undefined"):
        edits = model.get(section, {})
        answer[section] = sum(map(len, edits.values()))
        answer.update({f"{section}/{name}": rows for name, rows in edits.items()})
    return answer


def difference(got: Answer, wanted: Answer) -> str | None:
    """The first way in which `got` fails to hold all that is `wanted`."""
    for key, value in wanted.items():
        if not isinstance(value, list):
            if got.get(key) != value:
                return f"{key} is {got.get(key)!s:.40}, not {value!s:.40}"
            continue
        rows = sorted(map(json.dumps, got.get(key, [])))
        right = sorted(map(json.dumps, value))
        if rows != right:
            extra = sorted(set(rows) - set(right))[:3]
            lacking = sorted(set(right) - set(rows))[:3]
            sizes = f"{len(rows)} rows for {len(right)}"
            return f"{key} has {sizes}, with {extra} and without {lacking}"
    return None
