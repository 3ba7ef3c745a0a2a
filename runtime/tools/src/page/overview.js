// What was repaired how often, and the partitions that took the most.

function tallyTable(title, heads, rows, note) {
  if (!rows.length) return null;
  const counts = (row) => [row.added, row.removed].map((n) => el("td.count", n ? number(n) : "·"));
  const head = el("tr", heads.map((it, at) => el(at ? "th.count" : "th", it)), el("th.count", "added"), el("th.count", "removed"));
  const body = rows.map((row) => el("tr", row.cells.map((it, at) => el(at ? "td.count" : "td", it)), counts(row)));
  return el("div.card", el("h4", title), el("div.rows", el("table", head, body)), note && el("p.note", note));
}

// `open` takes a partition's key.
function overview(open) {
  const { rules, activities, omitted, dearest } = data.summary.overview;
  const rule = (row) => (row.rule === null ? "not recorded" : reason({ rule: row.rule, time: null, facts: [] }));
  const activity = (row) => el("code", [data.relations[row.rel].name, row.activity].filter(Boolean).join(" "));
  const link = (row) => {
    const button = el("button.link", row.key);
    button.addEventListener("click", () => open(row.key));
    return button;
  };
  const costs = data.summary.cost === null ? [] : ["cost"];
  const tables = [
    tallyTable("By rule", ["rule"], rules.map((row) => ({ ...row, cells: [rule(row)] }))),
    tallyTable("By activity", ["event"], activities.map((row) => ({ ...row, cells: [activity(row)] })), omitted && `${number(omitted)} rarer ones are left out.`),
    tallyTable(costs.length ? "Dearest" : "Most edited", [data.partition ?? "key", ...costs], dearest.map((row) => ({ ...row, cells: [link(row), ...costs.map(() => row.cost)] }))),
  ].filter(Boolean);
  const note = data.summary.count !== "1" && "In model 1.";
  return tables.length ? [section("What was repaired", note, el("div.cards", tables))] : [];
}
