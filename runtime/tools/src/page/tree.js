// The tree of revisions: the log at the root, and below each version the repairs made to it.

function outcome(node, isLast) {
  if (node.models) return el("div.fits", `✓ model ${node.models.join(", ")}`);
  if (node.fits) return el("div.fits", "✓ fits the rules");
  const end = isLast && el("div.note", "no new repair to try");
  if (node.failure) return el("div", `✕ fails${at(node.failure.time)}`, end);
  return el("div.note", "no model found");
}

function revisionTree(tree, keyed, whole, detail) {
  const children = tree.nodes.map(() => []);
  tree.nodes.forEach((node, index) => node.parent !== null && children[node.parent].push(index));
  const draw = (index) => {
    const node = tree.nodes[index];
    const root = keyed && tree.key !== null ? `The log of ${tree.key}` : "The log as recorded";
    const place = node.cause && data.rules[node.cause.rule].place.replace(/.*[\\/]/, "");
    const box = el(
      "button.node",
      node.cause ? el("div.note", "by rule ", place) : el("b", root),
      node.edits.map(editLine),
      node.omitted > 0 && el("div.note", `and ${plural(node.omitted, "more edit")}`),
      outcome(node, whole && !children[index].length),
    );
    box.addEventListener("click", () => {
      document.querySelector(".node[aria-pressed]")?.removeAttribute("aria-pressed");
      box.setAttribute("aria-pressed", "true");
      detail.replaceChildren(el(
        "div.cards",
        node.cause && el("div.card", el("h4", "The rule that made this version"), reason(node.cause, true)),
        node.failure && el("div.card", el("h4", "A rule that it breaks"), reason(node.failure, true)),
      ));
      detail.scrollIntoView({ block: "nearest" });
    });
    return el("li", box, children[index].length > 0 && el("ul", children[index].map(draw)));
  };
  return el("ul.tree", draw(0));
}

function revisions(part) {
  if (!part.trees.length) return null;
  const drawn = part.trees.reduce((sum, tree) => sum + tree.nodes.length, 0);
  const note = [
    "Each box is a version of the log that was tried, made from the one above it. Click one for its rules.",
    drawn < part.attempts && ` These are the first ${drawn} of ${number(part.attempts)}.`,
  ];
  const detail = el("div.detail");
  const whole = drawn === part.attempts && summary.exact;
  const trees = part.trees.map((tree) => revisionTree(tree, part.key === null, whole, detail));
  return section("Revisions", note, el("div.scroll.forest", trees), detail);
}
