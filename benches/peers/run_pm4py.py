"""Align ./activity.csv with ./edge.csv, as a Petri net with a place for each activity."""

import csv
import json
import sys
from collections import defaultdict

from pm4py.algo.conformance.alignments.petri_net import (  # type: ignore[import-not-found, import-untyped, unused-ignore]
    algorithm,
)
from pm4py.objects.log.obj import (  # type: ignore[import-not-found, import-untyped, unused-ignore]
    Event,
    EventLog,
    Trace,
)
from pm4py.objects.petri_net.obj import (  # type: ignore[import-not-found, import-untyped, unused-ignore]
    Marking,
    PetriNet,
)
from pm4py.objects.petri_net.utils.petri_utils import (  # type: ignore[import-not-found, import-untyped, unused-ignore]
    add_arc_from_to,
)

# What pm4py charges for a move that is not silent.
MOVE = 10_000


def main() -> None:
    with open("edge.csv") as file:
        arcs = [(row["from"], row["to"]) for row in csv.DictReader(file)]
    places = {name: PetriNet.Place(name) for arc in arcs for name in arc}
    net = PetriNet(places=set(places.values()))
    for source, target in arcs:
        label = None if target == "finish" else target
        transition = PetriNet.Transition(f"{source}>{target}", label)
        net.transitions.add(transition)
        add_arc_from_to(places[source], transition, net)
        add_arc_from_to(transition, places[target], net)
    traces = defaultdict(list)
    with open("activity.csv") as file:
        for row in csv.DictReader(file):
            traces[row["case"]].append(Event({"concept:name": row["name"]}))
    log = EventLog(Trace(events) for events in traces.values())
    first, last = (Marking({places[name]: 1}) for name in ("start", "finish"))
    found = algorithm.apply(log, net, first, last, {"show_progress_bar": False})
    json.dump({"cost": sum(it["cost"] // MOVE for it in found)}, sys.stdout)


if __name__ == "__main__":
    main()
