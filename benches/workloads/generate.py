#!/usr/bin/env python3
"""Write a workload's input: generate.py NAME SIZE DIR [SEED].

Logs come in time order, with a header row. What is known of the answer by
construction goes to DIR/expected.json, under each `--show` that it is known for.
Under `written` is the SHA-256 of each result as a CSV file, and under `why` a proof.
Under `watch` is the number of each relation's rows, and the sum of their times.
"""

import hashlib
import heapq
import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from random import Random

Expected = dict[str, dict[str, object]]


def lines(header: str, rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield header + "\n"
    yield from (",".join(map(str, row)) + "\n" for row in rows)


def write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w") as out:
        out.writelines(lines(header, rows))


def digest(header: str, rows: Iterable[Sequence[object]]) -> str:
    return hashlib.sha256("".join(lines(header, rows)).encode()).hexdigest()


def follows(size: int, out: Path, rng: Random) -> Expected:
    """Cases of 5 to 35 activities, thousands of them open at once."""
    rows: list[tuple[int, str, str]] = []
    case = 0
    while len(rows) < size:
        case += 1
        time, activity = case * 20, 0
        for _ in range(rng.randint(5, 35)):
            time += rng.randint(1, 20_000)
            activity = (activity + rng.choice((1, 1, 1, 2, 3, 23))) % 24
            rows.append((time, f"case-{case}", f"task_{activity}"))
    write(out / "activity.csv", "time,case,name", sorted(rows))
    copy = hashlib.sha256((out / "activity.csv").read_bytes())
    return {"written": {"copy": copy.hexdigest()}}


def logins(size: int, out: Path, rng: Random) -> Expected:
    """Skewed hosts: the busiest one makes about a twentieth of the log."""

    def rows() -> Iterator[tuple[int, str, int, str]]:
        for n in range(size):
            host = int((size / 20 + 2) ** rng.random())
            failure_rate = 1.0 if host % 7 == 1 else 0.3
            result = "failed" if rng.random() < failure_rate else "ok"
            yield n // 20, f"host-{host}", n, result

    write(out / "login.csv", "time,host,session,result", rows())
    return {}


def cargo(size: int, out: Path, rng: Random) -> Expected:
    """Items go on pallets, pallets in containers, containers on ships, and off."""
    plan: list[tuple[float, str, str, str]] = []
    aboard: Counter[str] = Counter()
    container = 0
    while len(plan) < size:
        container += 1
        box, ship = f"box{container}", f"ship{rng.randrange(10)}"
        pallets = [f"pallet{container}_{p}" for p in range(2)]
        nesting = [(f"item_{p}_{i}", p) for p in pallets for i in range(3)]
        nesting += [(p, box) for p in pallets] + [(box, ship)]
        aboard[ship] += len(nesting)
        steps = [("load", *pair) for pair in nesting]
        steps += [("unload", *pair) for pair in reversed(nesting)]
        if rng.random() < 0.05:
            steps.append(("unload", f"stowaway{container}", box))
        when = container * 18.0
        for step in steps:
            when += rng.uniform(1, 200)
            plan.append((when, *step))
    log = [(n * 10, *row[1:]) for n, row in enumerate(sorted(plan), 1)]
    for kind in ("load", "unload"):
        rows = ((t, o, c) for t, k, o, c in log if k == kind)
        write(out / f"{kind}.csv", "time,obj,cont", rows)
    write(out / "ship.csv", "name", ((ship,) for ship in sorted(aboard)))
    facts = [f"{k}({t},{o},{c}).\n" for t, k, o, c in log]
    (out / "facts.lp").write_text("".join(facts + [f"ship({s}).\n" for s in aboard]))
    strays = [(t, o, c) for t, _, o, c in log if o.startswith("stowaway")]
    return {"models": {"carried": sorted(aboard.items()), "stray": strays}}


def files(size: int, out: Path, rng: Random) -> Expected:
    """200 processes open, write and close files. A held file cannot be opened again."""
    log: defaultdict[str, list[tuple[int, ...]]] = defaultdict(list)
    held: defaultdict[int, list[int]] = defaultdict(list)
    holder: dict[int, int] = {}
    released: dict[tuple[int, int], int] = {}
    strays = []
    for time in range(1, size + 1):
        process, kind = rng.randrange(200), rng.random()
        mine = held[process]
        if kind < 0.2 or not mine:
            file = rng.randrange(10_000)
            log["open"].append((time, process, file))
            if file not in holder:
                holder[file] = process
                mine.append(file)
        elif kind < 0.385:
            if kind > 0.38:
                gone = list(mine)
                log["exit"].append((time, process))
            else:
                gone = [rng.choice(mine)]
                log["close"].append((time, process, *gone))
            for file in gone:
                mine.remove(file)
                del holder[file]
                released[process, file] = time
        else:
            file = rng.choice(mine)
            if rng.random() < 0.02 and log["close"]:
                _, process, file = rng.choice(log["close"][-4:])
            log["write"].append((time, process, file))
            if holder.get(file) != process and released[process, file] <= time - 10:
                strays.append((time, process, file))
    for name in ("open", "close", "write"):
        write(out / f"{name}.csv", "time,process,file", log[name])
    write(out / "exit.csv", "time,process", log["exit"])
    return {"models": {"stray": strays}}


def shipping(size: int, out: Path, rng: Random) -> Expected:
    """An order a second. Two in a hundred are shipped late, and one never."""
    limit = 3 * 24 * 3600
    ordered = [(time, f"order-{time}") for time in range(size * 100 // 199)]
    shipped = []
    for time, order in ordered:
        if (fate := rng.random()) >= 0.01:
            shipped.append(
                (time + rng.randint(1, limit) + limit * (fate < 0.03), order)
            )
    last = len(ordered) + 2 * limit
    # The log ends before the last orders are due.
    ordered += [(last - n, f"order-{last - n}") for n in reversed(range(100))]
    write(out / "order.csv", "time,id", ordered)
    write(out / "shipment.csv", "time,id", sorted(shipped))
    when = {order: time for time, order in shipped}
    unmet = [(t, o) for t, o in ordered if when.get(o, t + limit + 1) > t + limit]
    violated = [(t + limit, t, o) for t, o in unmet if t + limit <= last]
    pending = [(t, o, t + limit) for t, o in unmet if t + limit > last]
    met = sorted((when[o], t, o) for t, o in ordered if t < when.get(o, t) <= t + limit)
    fulfilled = ((s, t, o, f'"{{shipment({s}, ""{o}"")}}"') for s, t, o in met)
    return {
        "models": {
            "on_time": [[len(met)]],
            "ships_violated": violated,
            "ships_pending": pending,
        },
        "written": {
            "ships": digest("time,id", ordered),
            "ships_fulfilled": digest("time,since,id,by", fulfilled),
            "ships_violated": digest("time,since,id", violated),
            "ships_pending": digest("since,id,deadline", pending),
        },
    }


def orders(size: int, out: Path, rng: Random) -> Expected:
    """One order in fifty has a lost, repeated or impossible event."""
    rows: list[tuple[int, str, str]] = []
    order = ambiguous = added = removed = rejected = 0
    while len(rows) < size:
        order += 1
        payment = rng.choice(("pay_card", "pay_invoice"))
        actions = ["create", payment, "pack", "ship", "deliver"]
        actions += ["send_back", "refund"] if rng.random() < 0.1 else []
        fault = rng.random()
        if fault < 0.008:
            actions.remove("pack")
            added += 1
        elif fault < 0.016:
            actions.insert(3, "ship")
            removed += 1
        elif fault < 0.019:
            del actions[1]
            ambiguous += 1
        elif fault < 0.020:
            del actions[1:4]
            rejected += 1
        time = order * 10
        for action in actions:
            time += rng.randint(10, 50_000)
            rows.append((time, f"order-{order}", action))
    write(out / "order.csv", "time,id,action", sorted(rows))
    return {
        "count": {"count": str(2**ambiguous), "rejected": rejected},
        "certain": {"added": added, "removed": removed, "rejected": rejected},
    }


def choices(size: int, out: Path, rng: Random) -> Expected:
    """SIZE readings, each high, noisy or both; never two noisy ones in a row."""
    times = [(t,) for t in range(1, size + 1)]
    write(out / "reading.csv", "time", times)
    (out / "facts.lp").write_text(f"reading(1..{size}).\n")
    clean, noisy = 1, 0
    for _ in range(size):
        clean, noisy = clean + noisy, 2 * clean
    return {
        "count": {"count": str(clean + noisy)},
        "certain": {"high": [], "noisy": []},
        "possible": {"high": times, "noisy": times},
    }


def counter(size: int, out: Path, rng: Random, *, faulty: bool) -> Expected:
    """One event in 200 is a fault with one repair. The clean log is the repaired one."""
    faults = set(rng.sample(range(size), size // 200))
    is_out = [False] * 1000
    log: list[tuple[int, str, str]] = []
    repaired: list[tuple[int, str, str]] = []
    added: list[tuple[int, str]] = []
    removed: list[tuple[int, str]] = []
    for n in range(size):
        time, index = (n + 1) * 10, rng.randrange(len(is_out))
        tool = f"tool{index}"
        if n not in faults:
            is_out[index] = not is_out[index]
        event = (time, "take" if is_out[index] else "give", tool)
        log.append(event)
        if n in faults and not is_out[index]:
            removed.append((time, tool))
            continue
        if n in faults:
            between = (time + repaired[-1][0]) // 2
            added.append((between, tool))
            repaired.append((between, "give", tool))
        repaired.append(event)
    for kind in ("take", "give"):
        rows = ((t, x) for t, k, x in (log if faulty else repaired) if k == kind)
        write(out / f"{kind}.csv", "time,tool", rows)
    pairs = pairwise(repaired)
    swaps = sum(a[1] == "give" and b[1] == "take" for a, b in pairs)
    return {
        "models": {
            "count": "1",
            "swaps": [(swaps,)],
            "added/give": added if faulty else [],
            "removed/give": removed if faulty else [],
        }
    }


def closure(size: int, out: Path, rng: Random) -> Expected:
    """A random directed graph of SIZE nodes and twice as many edges."""
    edges = {(rng.randrange(size), rng.randrange(size)) for _ in range(2 * size)}
    write(out / "edge.csv", "src,dst", sorted(edges))
    return {}


def reach(size: int, out: Path, rng: Random) -> Expected:
    """The graph of `closure`, in which node 0 leads to the large component."""
    edges = {(rng.randrange(size), rng.randrange(size)) for _ in range(2 * size)}
    edges |= {(0, node) for node in range(1, 9)}
    write(out / "edge.csv", "src,dst", sorted(edges))
    onward: defaultdict[int, list[int]] = defaultdict(list)
    for source, target in edges:
        onward[source].append(target)
    reached: set[int] = set()
    frontier = {0}
    while frontier:
        frontier = {target for node in frontier for target in onward[node]} - reached
        reached |= frontier
    return {"models": {"path": [(0, node) for node in reached]}}


def chain(size: int, out: Path, rng: Random) -> Expected:
    """A path of SIZE edges from node 0, through the other nodes in a random order."""
    path = [0, *rng.sample(range(1, size + 1), size)]
    write(out / "edge.csv", "src,dst", sorted(pairwise(path)))
    return {"models": {"nodes": [(size + 1,)]}}


def numbers(size: int, out: Path, rng: Random) -> Expected:
    """The number to count up to."""
    write(out / "limit.csv", "last", [(size,)])
    return {"models": {"total": [(size * (size + 1) // 2,)]}}


def proof(size: int, out: Path, rng: Random) -> Expected:
    """SIZE events, each of which is a link in the proof of the last one's fact."""
    times = range(1, size + 1)
    write(out / "e.csv", "time", ((t,) for t in times))
    steps = [[f"e({t})", "read"] for t in times] + [["alive(1)", "stated"]]
    steps += [
        [f"alive({t})", "derived", *sorted([f"alive({s})", f"e({s})", f"e({t})"])]
        for s, t in pairwise(times)
    ]
    return {"models": {"alive": [(t,) for t in times]}, "why": {"steps": steps}}


def game(size: int, out: Path, rng: Random) -> Expected:
    """SIZE random moves, three from each position on average, so that some are drawn."""
    nodes = size // 3
    moves: set[tuple[int, int]] = set()
    while len(moves) < size:
        moves.add((rng.randrange(nodes), rng.randrange(nodes)))
    write(out / "move.csv", "from,to", sorted(moves))
    (out / "facts.pl").write_text(
        "".join(f"move({a},{b}).\n" for a, b in sorted(moves))
    )
    # Work backwards from the positions that have no move.
    left, into = Counter(a for a, _ in moves), defaultdict(list)
    for a, b in moves:
        into[b].append(a)
    lost = [node for node in range(nodes) if not left[node]]
    won: set[int] = set()
    for node in lost:
        for winner in set(into[node]) - won:
            won.add(winner)
            left.subtract(into[winner])
            lost += [it for it in set(into[winner]) if not left[it]]
    drawn = set(range(nodes)) - won - set(lost)
    rows = {"win": won, "undefined/win": drawn}
    return {"models": {name: [(it,) for it in own] for name, own in rows.items()}}


def adder(size: int, out: Path, rng: Random) -> Expected:
    """A ripple-carry adder of SIZE gates, one of them stuck, and the sum that it gave."""
    bits = size // 5
    gates: list[tuple[str, str, str, str]] = []
    for n in range(bits):
        a, b, carry = f"a{n}", f"b{n}", f"c{n}"
        gates += [(f"x{n}", "xor", a, b), (f"s{n}", "xor", f"x{n}", carry)]
        gates += [(f"g{n}", "and", a, b), (f"p{n}", "and", f"x{n}", carry)]
        gates += [(f"c{n + 1}", "or", f"g{n}", f"p{n}")]
    # Each pair of bits differs, so a changed carry ripples all the way: the hardest case.
    given = {"c0": 1} | {f"a{n}": rng.randrange(2) for n in range(bits)}
    given |= {f"b{n}": 1 - given[f"a{n}"] for n in range(bits)}
    logic = {"and": int.__and__, "or": int.__or__, "xor": int.__xor__}

    def outputs(stuck: str, at: int) -> list[tuple[str, int]]:
        wires = dict(given)
        for gate, kind, a, b in gates:
            wires[gate] = at if gate == stuck else logic[kind](wires[a], wires[b])
        return [(it, wires[it]) for it in [f"s{n}" for n in range(bits)] + [f"c{bits}"]]

    seen = outputs(f"c{bits * 9 // 10}", 0)
    write(out / "gate.csv", "name,kind,a,b", gates)
    write(out / "input.csv", "wire,value", given.items())
    write(out / "observed.csv", "wire,value", seen)
    faults = [(gate[0], at) for gate in gates for at in (0, 1)]
    return {"models": {"diagnoses": [[it] for it in faults if outputs(*it) == seen]}}


def same_generation(size: int, out: Path, rng: Random) -> Expected:
    """A random tree of SIZE nodes."""
    edges = [(rng.randrange(child), child) for child in range(1, size)]
    write(out / "edge.csv", "parent,child", edges)
    depths = [0]
    for parent, _ in edges:
        depths.append(depths[parent] + 1)
    pairs = sum(n * (n - 1) for n in Counter(depths).values())
    return {"models": {"pairs": [(pairs,)]}}


def shortest(size: int, out: Path, rng: Random) -> Expected:
    """SIZE random edges, five for each node."""
    nodes = size // 5
    ends = ((n % nodes, rng.randrange(nodes)) for n in range(size))
    return distances(ends, out, rng)


def shortest_grid(size: int, out: Path, rng: Random) -> Expected:
    """Some SIZE edges, both ways between the neighbours in a square, as roads are."""
    side = math.isqrt(size // 4)
    across = ((n, n + 1) for n in range(side * side) if (n + 1) % side)
    down = ((n, n + side) for n in range(side * (side - 1)))
    ends = (it for a, b in (*across, *down) for it in ((a, b), (b, a)))
    return distances(ends, out, rng)


def distances(ends: Iterable[tuple[int, int]], out: Path, rng: Random) -> Expected:
    """Gives the edges lengths, and runs Dijkstra's algorithm from node 0."""
    edges = [(source, target, rng.randint(1, 100)) for source, target in ends]
    rng.shuffle(edges)
    write(out / "edge.csv", "src,dst,length", edges)
    onward: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for source, target, length in edges:
        onward[source].append((target, length))
    settled: dict[int, int] = {}
    queue = [(0, 0)]
    while queue:
        distance, node = heapq.heappop(queue)
        if node not in settled:
            settled[node] = distance
            for target, length in onward[node]:
                heapq.heappush(queue, (distance + length, target))
    return {"models": {"reached": [(len(settled), sum(settled.values()))]}}


def points_to(size: int, out: Path, rng: Random) -> Expected:
    """SIZE variables in modules of 200, whose statements keep to their module."""
    module = 200
    for kind, count in (("address", 70), ("copy", 160), ("load", 40), ("store", 40)):
        rows = [
            (first + rng.randrange(module), first + rng.randrange(module))
            for first in range(0, size, module)
            for _ in range(count)
        ]
        write(out / f"{kind}.csv", "dst,src", rows)
    return {}


def fleet(size: int, out: Path, rng: Random, fault_rate: float) -> Expected:
    """Some thirty shipments are under way at once. A faulty one has three models."""
    plan: list[tuple[float, str, str, str]] = []
    free_from: list[float] = []
    shipment = faulty = 0
    while len(plan) < size:
        shipment += 1
        when = shipment * 20.0
        free = [box for box, time in enumerate(free_from) if time < when]
        if not free:
            free = [len(free_from)]
            free_from.append(when)
        number = rng.choice(free)
        pallet, box = f"pallet{shipment}", f"box{number}"
        ship = f"ship{rng.randrange(10)}"
        nesting = [(f"tomatoes{shipment}", pallet), (pallet, box), (box, ship)]
        steps = [("load", *pair) for pair in nesting]
        if rng.random() < fault_rate:
            faulty += 1
            steps.append(("unload", f"apples{shipment}", pallet))
        else:
            steps += [("unload", *pair) for pair in reversed(nesting)]
        for step in steps:
            when += rng.uniform(1, 200)
            plan.append((when, *step))
        free_from[number] = when
    log = [(n * 1000, *row[1:]) for n, row in enumerate(sorted(plan), 1)]
    for name in ("load", "unload"):
        rows = ((time, obj, cont) for time, kind, obj, cont in log if kind == name)
        write(out / f"{name}.csv", "time,obj,cont", rows)
    batches = (
        (time, f'"{{{obj}, {obj.replace("tomatoes", "apples")}}}"')
        for time, kind, obj, _ in log
        if kind == "load" and obj.startswith("tomatoes")
    )
    write(out / "same_batch.csv", "time,objs", batches)
    count = str(3**faulty)
    certain = {"count": count, "added": 2 * faulty, "removed": 0}
    return {"count": {"count": count}, "certain": certain}


@dataclass
class Stay:
    room: int
    start: int
    end: int
    in_both_readings: bool = True
    # Whether its entry is in both readings, or None if it begins without one.
    entry_is_sure: bool | None = True


def badges(size: int, out: Path, rng: Random) -> Expected:
    """Where an exit is lost, the person left just before their next entry or exit."""
    visits: defaultdict[str, list[Stay]] = defaultdict(list)
    current: dict[str, tuple[int, int]] = {}
    for time in range(10, 10 * size + 1, 10):
        who = f"p{rng.randrange(200)}"
        if who in current:
            visits[who].append(Stay(*current.pop(who), time))
        else:
            last = visits[who][-1].room if visits[who] else None
            current[who] = (rng.choice([it for it in range(20) if it != last]), time)
    enters, leaves, stays, lost = [], [], [], 0
    for who, own in visits.items():
        own.reverse()
        while own:
            stay = own.pop()
            enters.append((stay.start, who, stay.room))
            if own and rng.random() < 0.02:
                lost, first, stay = lost + 1, stay, own.pop()
                enters.append((stay.start, who, stay.room))
                stays += [
                    Stay(first.room, first.start, stay.start - 1),
                    Stay(first.room, stay.start - 1, stay.end - 2, False, None),
                    Stay(stay.room, stay.start, stay.end - 1, False, False),
                    Stay(stay.room, stay.end - 1, stay.end, True, False),
                ]
            else:
                stays.append(stay)
            leaves.append((stay.end, who, stay.room))
    for name, rows in (("enter", enters), ("leave", leaves)):
        write(out / f"{name}.csv", "time,who,room", sorted(rows))
    write(out / "capacity.csv", "room,most", ((room, 8) for room in range(20)))
    moves = [(it.start, 1, it) for it in stays] + [(it.end, -1, it) for it in stays]
    least: Counter[int] = Counter()
    most: Counter[int] = Counter()
    certain, possible = [], []
    for time, change, stay in sorted(moves, key=lambda move: move[:2]):
        most[stay.room] += change
        least[stay.room] += change * stay.in_both_readings
        if change > 0 and stay.entry_is_sure and least[stay.room] > 8:
            certain.append((time, stay.room))
        if change > 0 and stay.entry_is_sure is not None and most[stay.room] > 8:
            possible.append((time, stay.room))
    count = str(2**lost)
    return {
        "count": {"count": count},
        "certain": {"count": count, "crowded": certain},
        "possible": {"count": count, "crowded": possible},
    }


def hungry(size: int, out: Path, rng: Random) -> Expected:
    """SIZE days. A meal just before getting up goes, and no breakfast has 3 readings."""
    hours = [rng.choice((4, 7, 12)) for _ in range(size)]
    mornings = ((24 * day + 8, "bob") for day in range(size))
    write(out / "get_up.csv", "time,who", mornings)
    meals = ((24 * day + hour, "bob") for day, hour in enumerate(hours))
    write(out / "meal.csv", "time,who", meals)
    count = str(3 ** (size - hours.count(4)))
    certain = {"count": count, "added": 0, "removed": hours.count(7)}
    return {"count": {"count": count}, "certain": certain}


def repeats(size: int, out: Path, rng: Random) -> Expected:
    """SIZE equal events. Each but the first is dropped, or gets another before it."""
    write(out / "ev.csv", "time,act", ((100 * n, "t") for n in range(size)))
    return {"count": {"count": str(2 ** (size - 1))}}


def supply_chain(size: int, out: Path, rng: Random) -> Expected:
    """The program holds its own five events."""
    return {"models": {"count": "3"}}


def least_edits(trace: Sequence[str], hops: dict[str, dict[str, int]]) -> int:
    """The cost of an optimal alignment. `hops` has the arcs on each shortest walk."""
    by_last_kept = {"start": 0}
    for name in trace:
        kept = min(cost + hops[at][name] - 1 for at, cost in by_last_kept.items())
        by_last_kept = {at: cost + 1 for at, cost in by_last_kept.items()}
        by_last_kept[name] = min(kept, by_last_kept.get(name, kept))
    return min(cost + hops[at]["finish"] - 1 for at, cost in by_last_kept.items())


def walks(size: int, out: Path, rng: Random, noise: float) -> Expected:
    """Cases that walk through 20 tasks with loops. Some events are lost, or stray."""
    names = ["start", *(f"task_{n}" for n in range(20)), "finish"]
    onward = {
        name: {names[n + 1], names[min(21, n + rng.randint(1, 4))]}
        for n, name in enumerate(names[:-1])
    }
    for n in rng.sample(range(4, 21), 4):
        onward[names[n]].add(names[n - rng.randint(1, 3)])
    traces: list[tuple[str, ...]] = []
    events = 0
    while events < size:
        trace, name = [], "start"
        while (name := rng.choice(sorted(onward[name]))) != "finish":
            fault = rng.random()
            if fault >= noise / 2:
                trace.append(name)
            if noise / 2 <= fault < noise:
                trace.append(rng.choice(names[1:-1]))
        traces.append(tuple(trace))
        events += len(trace)
    rows = (
        (time, f"case-{case}", name)
        for case, trace in enumerate(traces)
        for time, name in enumerate(trace)
    )
    write(out / "activity.csv", "time,case,name", rows)
    arcs = sorted((a, b) for a in onward for b in onward[a])
    write(out / "edge.csv", "from,to", arcs)
    hops = {a: {b: 1 if (a, b) in arcs else 10**6 for b in names} for a in names}
    for via, a, b in product(names, repeat=3):
        hops[a][b] = min(hops[a][b], hops[a][via] + hops[via][b])
    cost = sum(n * least_edits(trace, hops) for trace, n in Counter(traces).items())
    return {"models": {"cost": cost}}


def align(size: int, out: Path, rng: Random) -> Expected:
    return walks(size, out, rng, 0.04)


def align_noisy(size: int, out: Path, rng: Random) -> Expected:
    return walks(size, out, rng, 0.5)


def graph(out: Path, edges: Iterable[tuple[int, int]]) -> None:
    rows = sorted(edges)
    write(out / "edge.csv", "src,dst", rows)
    write(out / "fixed.csv", "node", [rows[0][:1]])
    facts = [f"fixed({rows[0][0]}).\n", *(f"edge({a},{b}).\n" for a, b in rows)]
    (out / "facts.lp").write_text("".join(facts))


def colour(size: int, out: Path, rng: Random) -> Expected:
    """A graph that is dense enough to be hard, with a colouring planted in it."""
    planted = [rng.randrange(3) for _ in range(size)]
    edges: set[tuple[int, int]] = set()
    while len(edges) < 2.3 * size:
        a, b = sorted(rng.sample(range(size), 2))
        if planted[a] != planted[b]:
            edges.add((a, b))
    graph(out, edges)
    return {"models": {"proper colouring": True}}


def colour_tree(size: int, out: Path, rng: Random) -> Expected:
    names = rng.sample(range(size), size)
    graph(out, ((names[rng.randrange(n)], names[n]) for n in range(1, size)))
    return {"count": {"count": str(3 * 2 ** (size - 1))}}


def one_of(size: int, out: Path, _rng: Random) -> Expected:
    write(out / "candidate.csv", "id", ((n,) for n in range(size)))
    return {"count": {"count": str(size)}}


def correlate(size: int, out: Path, rng: Random) -> Expected:
    """Cases of five steps, some forty at once. One in twenty has a step without its case."""
    steps, plan = ("order", "pay", "pack", "ship", "deliver"), []
    for case in range(size // 5):
        when, lost = case * 10.0, rng.randint(1, 3) if rng.random() < 0.05 else None
        for n in range(len(steps)):
            when += rng.uniform(1, 200)
            plan.append((when, f"case-{case}", n, n == lost))
    log = [(time, *row[1:]) for time, row in enumerate(sorted(plan), 1)]
    owned = ((time, key, steps[n]) for time, key, n, gap in log if not gap)
    write(out / "activity.csv", "time,case,name", owned)
    unowned = ((time, steps[n]) for time, _, n, gap in log if gap)
    write(out / "unowned.csv", "time,name", unowned)
    write(out / "edge.csv", "from,to", pairwise(steps))
    gaps = {(key, n) for _, key, n, gap in log if gap}
    # By the gaps that are open and not yet filled.
    ways: Counter[frozenset[tuple[str, int]]] = Counter({frozenset(): 1})
    for _, key, n, gap in log:
        before, ways = ways, Counter()
        for waiting, count in before.items():
            if gap:
                for filled in (it for it in waiting if it[1] == n):
                    ways[waiting - {filled}] += count
            elif (key, n - 1) not in waiting:
                ways[waiting | gaps & {(key, n + 1)}] += count
    answer: dict[str, object] = {"count": str(ways[frozenset()])}
    return {"count": answer, "certain": answer}


def ties(size: int, out: Path, rng: Random) -> Expected:
    """Cases of about five steps, each as likely as not on the day of the one before."""
    rows: set[tuple[int, str, str]] = set()
    early, case = [], 0
    while len(rows) < size:
        case += 1
        steps = ["order", "check", "approve", "amend", "pay", "ship"]
        steps = [it for it in steps if rng.random() < (0.2 if it == "amend" else 0.98)]
        if rng.random() < 0.05:
            rng.shuffle(steps)
        day, days = case // 200, {}
        for step in steps:
            day += rng.random() < 0.5
            days[step] = day
            rows.add((day, f"case-{case}", step))
        if days.get("pay", math.inf) < days.get("approve", math.inf):
            early.append([f"case-{case}"])
    write(out / "activity.csv", "day,case,name", sorted(rows))
    tied = Counter(Counter(row[:2] for row in rows).values())
    count = str(math.prod(math.factorial(n) ** times for n, times in tied.items()))
    return {"count": {"count": count}, "certain": {"count": count, "paid_early": early}}


def accounts(size: int, out: Path, rng: Random) -> Expected:
    """About ten payments for each account, which has two holders."""
    count = size // 10
    rows = [(time, rng.randrange(count), rng.randrange(1000)) for time in range(size)]
    write(out / "spend.csv", "time,account,amount", rows)
    holders = ((who // 2, who) for who in range(2 * count))
    write(out / "holds.csv", "account,who", holders)
    free, used = 0, set()
    for _, account, amount in rows:
        free += amount <= 900 or account not in used
        used.add(account)
    return {"count": {"count": str(2**free)}}


def sessions(size: int, out: Path, rng: Random) -> Expected:
    """Lines for `watch`: a session with a new id every second, and events up to 30 late."""
    alarms: dict[str, list[int]] = {"stray": [], "burst": [], "ends_violated": []}
    waiting: list[tuple[int, str]] = []
    start = count = last = 0
    with (out / "stream.txt").open("w") as stream:
        while count < size:
            start += 1
            key = f"s{start:08x}-{rng.getrandbits(64):016x}"
            end = start + rng.randint(10, 1500)
            events = [(start, f'login({start}, "{key}", user{rng.randrange(5000)})')]
            if rng.random() < 0.02:
                end = start + 1800
                alarms["ends_violated"].append(end)
            else:
                events.append((end, f'logout({end}, "{key}")'))
            times = sorted(rng.sample(range(start, end + 10), rng.randint(1, 7)))
            events += ((time, f'request({time}, "{key}")') for time in times)
            alarms["stray"] += (time for time in times if time >= end)
            alarms["burst"] += (b for a, b in zip(times, times[2:]) if b - a <= 60)
            for time, line in events:
                delay = rng.randint(0, 30) if rng.random() < 0.1 else 0
                heapq.heappush(waiting, (time + delay, line))
            count, last = count + len(events), max(last, max(events)[0])
            while waiting and waiting[0][0] <= start:
                stream.write(heapq.heappop(waiting)[1] + ".\n")
        stream.writelines(line + ".\n" for _, line in sorted(waiting))
    passed = {name: [it for it in own if it <= last] for name, own in alarms.items()}
    return {"watch": {name: [len(own), sum(own)] for name, own in passed.items()}}


GENERATORS: dict[str, Callable[[int, Path, Random], Expected]] = {
    "follows": follows,
    "logins": logins,
    "cargo": cargo,
    "files": files,
    "shipping": shipping,
    "orders": orders,
    "choices": choices,
    "faults": lambda size, out, rng: counter(size, out, rng, faulty=True),
    "clean": lambda size, out, rng: counter(size, out, rng, faulty=False),
    "fleet": lambda size, out, rng: fleet(size, out, rng, 0.02),
    "fleet_clean": lambda size, out, rng: fleet(size, out, rng, 0),
    "fleet_faulty": lambda size, out, rng: fleet(size, out, rng, 1),
    "badges": badges,
    "hungry": hungry,
    "repeats": repeats,
    "closure": closure,
    "reach": reach,
    "chain": chain,
    "counter": numbers,
    "proof": proof,
    "align": align,
    "align_noisy": align_noisy,
    "colour": colour,
    "fixed-colour": colour,
    "colour_tree": colour_tree,
    "one-of": one_of,
    "correlate": correlate,
    "ties": ties,
    "accounts": accounts,
    "game": game,
    "adder": adder,
    "same-generation": same_generation,
    "points-to": points_to,
    "shortest": shortest,
    "shortest_grid": shortest_grid,
    "supply-chain": supply_chain,
    "sessions": sessions,
}


def main(name: str, size: str, folder: str, seed: str = "1") -> None:
    sys.set_int_max_str_digits(0)
    out = Path(folder)
    out.mkdir(parents=True, exist_ok=True)
    expected = GENERATORS[name](int(size), out, Random(int(seed)))
    (out / "expected.json").write_text(json.dumps(expected))


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5) or sys.argv[1] not in GENERATORS:
        sys.exit(f"{__doc__}\nNAME is one of: {', '.join(GENERATORS)}")
    main(*sys.argv[1:])
