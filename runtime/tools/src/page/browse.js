// The summary, the list of partitions with its search, and the one that is open.

const STATUSES = {
  rejected: ["✕", "no repair makes it fit the rules"],
  ambiguous: ["?", "several histories fit"],
  repaired: ["±", "one history fits, once the log is repaired"],
  unfinished: ["…", "the run was stopped before it was decided"],
  unchanged: ["✓", "it fits the rules as recorded"],
};
const LISTED = 200;
const summary = data.summary;
const badge = (status) => el(`span.badge.${status}`, `${STATUSES[status][0]} ${status}`);

function header() {
  const names = data.programs.map((name) => name.replace(/.*[\\/]/, "")).join(", ");
  document.title = `${names} · hindlog`;
  const help = data.limit?.help ? ` To go on, ${data.limit.help}.` : "";
  const banners = [data.limit && `The result is incomplete: ${data.limit.message}.${help}`];
  banners.push(data.wellfounded && "Only the true facts are drawn: not what is undefined, or contradicts them.");
  const figures = [];
  if (summary) {
    const figure = (value, label) => figures.push(el("div.figure", el("b", value), label));
    const { events, count, exact, finished, added, removed, partitions } = summary;
    figure(number(events), "events in the log");
    const models = count.replace(/^about (.*)e(\d+)$/, "$1 × 10^$2").split("^");
    figure([!exact && "at least ", models[0], models[1] && el("sup", models[1])], count === "1" ? "model" : "models");
    if (count !== "0") figure(`+${number(added)} −${number(removed)}`, count === "1" ? "added, removed" : "added, removed in model 1");
    if (summary.cost !== null) figure(summary.cost, "least cost");
    if (summary.questions) figure(number(summary.questions), "independent questions");
    for (const status of Object.keys(STATUSES).filter((it) => partitions?.[it])) {
      figure(number(partitions[status]), badge(status));
    }
    if (count === "0" && finished) banners.push("There is no model: no repair makes this log fit the rules.");
  }
  const about = summary?.partitions
    ? `The log is checked against the rules for each ${data.partition ?? "key"} by itself. Each of these is a partition.`
    : "The log is checked against the rules, and repaired where they say how.";
  return [
    el("div.title", el("h1", names), el("p.note", about)),
    el("div.figures", figures),
    ...banners.filter(Boolean).map((text) => el("p.banner", text)),
  ];
}

function leftOut(part, excerpt) {
  const [first, last] = [excerpt.first + 1, excerpt.first + excerpt.log.length];
  return [
    excerpt.log.length < part.events &&
      `This excerpt has events ${number(first)} to ${number(last)} of ${number(part.events)}, and states are cut to it. `,
    excerpt.omitted > 0 && `Not drawn: ${plural(excerpt.omitted, "more derived fact")}. `,
  ].filter(Boolean);
}

function show({ part, excerpt }) {
  const main = document.getElementById("case");
  const name = part.key === null ? "The whole log" : `${part.question ? "Question" : data.partition ?? "key"} ${part.key}`;
  const omissions = leftOut(part, excerpt);
  const reports = `Reports are in the command's output, not here: ${data.reports.join(", ")}.`;
  main.replaceChildren(el(
    "article",
    el("h2", el("span", name), badge(part.status), el("small", STATUSES[part.status][1], part.cost !== null && `, at cost ${part.cost}`)),
    part.runaway && el("p.omitted", `It was given up: ${part.runaway.message}.`, part.runaway.bound !== null && ` A model would cost at least ${part.runaway.bound}.`),
    omissions.length > 0 && el("p.omitted", omissions),
    part.end && section("Why it was rejected", "The attempt that got furthest broke this rule.", el("div.card", reason(part.end, true))),
    timeline(part, excerpt, main.clientWidth - 4),
    modelCards(part, excerpt),
    revisions(part),
    data.reports.length > 0 && el("p.note", reports),
  ));
}

function searchText({ part, excerpt }) {
  const edits = excerpt.models.flatMap((model) => model.edits);
  return [
    part.key,
    part.status,
    ...excerpt.log.map(([rel, column, args]) => factText(rel, [excerpt.times[column], ...args])),
    ...excerpt.subjects.map(([rel, args]) => factText(rel, args)),
    ...edits.map((edit) => `${editKind(edit)} ${factText(edit.rel, edit.row)}`),
  ].join("\n").toLowerCase();
}

function coverage() {
  if (summary.questions) {
    const shown = data.cases.filter((it) => it.question).length;
    return `Each question can be settled by itself. This page has ${number(shown)} of ${number(summary.questions)}.`;
  }
  if (!summary.partitions) return "This page has excerpts around the first repairs, not the whole log.";
  const missing = Object.keys(STATUSES).flatMap((status) => {
    const absent = summary.partitions[status] - data.cases.filter((it) => it.status === status).length;
    return absent > 0 ? [`${number(absent)} ${status}`] : [];
  });
  return missing.length > 0 && `Left out of this page and its search: ${missing.join(", ")} partitions.`;
}

// Marks the open entry in the list, if the search has left it there.
function markCurrent(entry) {
  document.querySelector(".list [aria-current]")?.removeAttribute("aria-current");
  entry.button?.setAttribute("aria-current", "true");
}

// `current` gives the entry that is open.
function browser(entries, open, current) {
  const [search, filter, list, tally] = [el("input"), el("select"), el("div.list"), el("p.note")];
  Object.assign(search, { type: "search", placeholder: "Search keys and events", ariaLabel: "Search" });
  const present = new Set(data.cases.map((part) => part.status));
  filter.append(...["all", ...present].map((status) => el("option", status)));
  Object.assign(filter, { ariaLabel: "Status", hidden: present.size < 2 });
  const item = (entry) => {
    const { part, excerpt } = entry;
    const from = excerpt.log.length < part.events && `from ${excerpt.times[0]}`;
    const button = el("button", el("span", [part.question && "question", part.key, from].filter(Boolean).join(" ")), part.key && badge(part.status));
    if (entry === current()) button.setAttribute("aria-current", "true");
    button.addEventListener("click", () => open(entry));
    return (entry.button = button);
  };
  const refresh = (most) => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = entries.filter((entry) => ["all", entry.part.status].includes(filter.value)
      && words.every((word) => (entry.text ??= searchText(entry)).includes(word)));
    const more = el("button.more", `List all ${number(found.length)}`);
    more.addEventListener("click", () => refresh(Infinity));
    list.replaceChildren(...found.slice(0, most).map(item), ...(found.length > most ? [more] : []));
    tally.textContent = `${number(found.length)} of the ${number(entries.length)} on this page`;
  };
  [search, filter].forEach((control) => control.addEventListener("input", () => refresh(LISTED)));
  refresh(LISTED);
  const omitted = coverage();
  return [el("div.controls", search, filter), tally, list, ...(omitted ? [el("p.omitted", omitted)] : [])];
}

function start() {
  document.getElementById("summary").append(...header());
  const entries = data.cases.flatMap((part) => part.excerpts.map((excerpt) => ({ part, excerpt })));
  if (!entries.length) return;
  let [current, width] = [entries[0], innerWidth];
  const open = (entry) => {
    show((current = entry));
    markCurrent(entry);
  };
  if (entries.length > 1) {
    const nav = document.getElementById("browser");
    nav.append(...browser(entries, open, () => current));
    nav.hidden = false;
  }
  const openRepair = (key) => {
    const own = entries.filter((entry) => entry.part.key === key && !entry.part.question);
    open(own.find((entry) => entry.excerpt.models[0]?.edits.length) ?? own[0]);
    document.getElementById("case").scrollIntoView();
    document.querySelector(".track .mark.added, .track .mark.removed")?.scrollIntoView({ block: "nearest", inline: "center" });
  };
  // One short log shows all its repairs as it is.
  if (entries.length > 1) document.getElementById("overview").append(...overview(openRepair));
  show(current);
  addEventListener("resize", () => {
    if (width !== innerWidth) show(current);
    width = innerWidth;
  });
}

start();
