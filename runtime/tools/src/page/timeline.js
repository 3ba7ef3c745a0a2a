// The timeline: the log, what all models share, and what each has of its own, on one axis.

const LABEL_WIDTH = 130;
const LETTER = 7.3;
const LINE = 22;

// For each subject, the columns in which it is certain.
function certainCells(excerpt) {
  const cells = excerpt.subjects.map(() => new Set());
  for (const [subject, from, until] of excerpt.certain ?? []) {
    for (let column = from; column < Math.max(until, from + 1); column++) cells[subject].add(column);
  }
  return cells;
}

// The arguments after the time, without the key that the heading already gives.
function caption(part, rel, args) {
  const key = part.key === null ? null : data.relations[rel].key;
  return args.filter((_, index) => index + 1 !== key).join(", ");
}

function eventMark(part, excerpt, rel, column, args, kind) {
  const glyph = { added: "+", removed: "−", doubted: "○", logged: "●" }[kind];
  const title = `${kind}: ${factText(rel, [excerpt.times[column], ...args])}`;
  const label = caption(part, rel, args);
  return { rel, column, label, title, node: el(`div.mark.${kind}`, el("b", glyph), el("span", label)) };
}

function editMarks(part, excerpt, edits) {
  const mark = (edit) => {
    const column = excerpt.times.indexOf(edit.row[0]);
    return eventMark(part, excerpt, edit.rel, column, edit.row.slice(1), editKind(edit));
  };
  return edits.filter((edit) => data.relations[edit.rel].timed).map(mark);
}

function logMarks(part, excerpt) {
  const removals = excerpt.models.flatMap((model) => model.edits).filter((edit) => !edit.added);
  const doubted = new Set(removals.map((edit) => factText(edit.rel, edit.row)));
  return excerpt.log.map(([rel, column, args]) => {
    const kind = doubted.has(factText(rel, [excerpt.times[column], ...args])) ? "doubted" : "logged";
    return eventMark(part, excerpt, rel, column, args, kind);
  });
}

function stateBars(part, excerpt, bars, isSure) {
  const timed = bars.filter(([subject]) => data.relations[excerpt.subjects[subject][0]].timed);
  return timed.map(([subject, column, until]) => {
    const [rel, args] = excerpt.subjects[subject];
    const [open, label] = [until === excerpt.times.length, caption(part, rel, args)];
    const sure = Array.from({ length: until - column }, (_, step) => isSure(subject, column + step));
    const cells = sure.map((it) => el(it ? "i" : "i.possible"));
    const end = open ? "on" : `until ${excerpt.times[until]}`;
    const title = `${factText(rel, args)} from ${excerpt.times[column]} ${end}`;
    const node = el(open ? "div.bar.open" : "div.bar", cells, el("span", label));
    return { rel, column, until, label, title, node, sure: sure.every(Boolean) };
  });
}

// Puts each item on the first line where it overlaps nothing.
function lane(rel, items, step) {
  const [track, ends] = [el("div.track"), []];
  for (const item of items.sort((a, b) => a.column - b.column)) {
    const left = item.column * step;
    const length = item.until === undefined ? 0 : (item.until - item.column) * step;
    let line = ends.findIndex((end) => end <= left);
    if (line < 0) line = ends.length;
    ends[line] = left + Math.max(length, item.label.length * LETTER + (length ? 8 : 28));
    item.node.style.left = `${left}px`;
    item.node.style.top = `${line * LINE + 3}px`;
    if (length) item.node.style.width = `${length - 2}px`;
    item.node.title = item.title;
    track.append(item.node);
  }
  track.style.height = `${ends.length * LINE + 4}px`;
  return track;
}

function band(part, title, items, step) {
  if (!items.length) return null;
  const rels = [...new Set(items.map((item) => item.rel))].sort((a, b) => a - b);
  const lanes = rels.map((rel) => {
    const { name, columns } = data.relations[rel];
    const label = el("div.name", el("b", name), " ", el("small", caption(part, rel, columns.slice(1))));
    return el("div.lane", label, lane(rel, items.filter((item) => item.rel === rel), step));
  });
  return el("div.band", el("h4", el("span", title)), lanes);
}

function legend(chart) {
  const entries = [
    [".logged", el("span.mark.logged", el("b", "●")), "event in the log"],
    [".doubted", el("span.mark.doubted", el("b", "○")), "in the log, but a model removes it"],
    [".added", el("span.mark.added", el("b", "+")), "added"],
    [".removed", el("span.mark.removed", el("b", "−")), "removed"],
    ["i:not(.possible)", el("span.bar", el("i")), "state, certain"],
    ["i.possible", el("span.bar", el("i.possible")), "state, only possible"],
  ];
  const used = entries.filter(([selector]) => chart.querySelector(selector));
  return el("p.legend", used.map(([, sample, meaning]) => el("span", sample, meaning)));
}

function timeline(part, excerpt, width) {
  const { times, models } = excerpt;
  if (!times.length) return null;
  const ticks = times.map((time) => time.replace(/^(.*\d)T(.*)$/, "$1\n$2"));
  const longest = Math.max(...ticks.flatMap((tick) => tick.split("\n")).map((it) => it.length));
  const step = Math.floor(Math.max((width - LABEL_WIDTH - 20) / times.length, longest * LETTER + 16, 56));
  const cells = certainCells(excerpt);
  const isSure = (subject, column) => cells[subject].has(column);
  const shared = [
    ...editMarks(part, excerpt, models[0]?.edits.filter((edit) => edit.certain) ?? []),
    ...stateBars(part, excerpt, excerpt.certain ?? [], isSure),
  ];
  const own = (model) => [
    ...editMarks(part, excerpt, model.edits.filter((edit) => !edit.certain)),
    ...stateBars(part, excerpt, model.bars, isSure).filter((bar) => !bar.sure),
  ];
  const alone = part.status === "repaired" ? "After repair" : "What follows from it";
  const failed = part.end ? times.indexOf(part.end.time) : -1;
  const tick = (text, column) => (column === failed ? el("div.failed", `${text}\n✕ fails`) : el("div", text));
  const chart = el(
    "div.chart",
    el("div.lane.axis", el("div.name", "time"), el("div.ticks", ticks.map(tick))),
    band(part, "The log as recorded", logMarks(part, excerpt), step),
    band(part, models.length > 1 ? "Certain: in every model" : alone, shared, step),
    models.map((model, index) => band(part, `Possible: model ${index + 1} also has`, own(model), step)),
  );
  chart.style.setProperty("--step", `${step}px`);
  chart.style.setProperty("--label", `${LABEL_WIDTH}px`);
  chart.style.width = `${LABEL_WIDTH + 12 + step * times.length}px`;
  const note = "Times are evenly spaced, not to scale.";
  return section("Timeline", note, el("div.scroll", chart), legend(chart));
}
