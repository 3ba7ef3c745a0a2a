// The models side by side: the repairs that they share, and then what sets each apart.

function explained(edits) {
  // Edits of one repair share its reason.
  const groups = new Map();
  for (const edit of edits) {
    const cause = JSON.stringify(edit.cause);
    groups.set(cause, [...(groups.get(cause) ?? []), edit]);
  }
  const repair = (group) => el("div.repair", group.map(editLine), group[0].cause && reason(group[0].cause));
  return [...groups.values()].map(repair);
}

// Facts without a time have no place on the timeline.
function timeless(excerpt, bars, keep) {
  const subjects = bars.map(([subject]) => subject).filter(keep).map((it) => excerpt.subjects[it]);
  const facts = subjects.filter(([rel]) => !data.relations[rel].timed);
  return facts.length ? [el("p.facts", facts.map(([rel, row]) => el("code", factText(rel, row))))] : [];
}

function modelCards(part, excerpt) {
  const { models, certain } = excerpt;
  if (!models.length) return null;
  const sure = new Set((certain ?? []).map(([subject]) => subject));
  const shared = [
    ...explained(models[0].edits.filter((edit) => edit.certain)),
    ...timeless(excerpt, certain ?? [], () => true),
  ];
  const unlisted = (index) => {
    const more = part.edits[index] - models[index].edits.length;
    return more > 0 && el("p.note", `${plural(more, "more edit")} not listed here.`);
  };
  if (models.length === 1 && certain) {
    const title = part.status === "repaired" ? "Repairs" : "Facts";
    return shared.length > 0 && section(title, null, el("div.card.shared", shared), unlisted(0));
  }
  const card = (model, index) => {
    const own = [
      ...explained(model.edits.filter((edit) => !edit.certain)),
      ...timeless(excerpt, model.bars, (subject) => !sure.has(subject)),
    ];
    const body = own.length ? own : el("p.note", "No repair of its own here.");
    return el("div.card.own", el("h4", `Possible: model ${index + 1}`), body, unlisted(index));
  };
  const note = [
    "A model is one history that fits the rules.",
    part.more && ` These are the first ${models.length} of ${part.count}.`,
    !certain && " The search did not go through all models, so nothing is marked as certain.",
  ];
  return section(
    "Models",
    note,
    shared.length > 0 && el("div.card.shared", el("h4", "Certain: in every model"), shared),
    el("div.cards", models.map(card)),
  );
}
