// The pieces that every part of the page is made of.

// Values come in the program's syntax, but a datetime or an instant reads better bare.
const bare = (_, value) => value?.replace?.(/^@(before|after)\((.*)\)$/, "$1 $2").replace(/^(before |after )?@datetime\("([^"]*)"\)$/, "$1$2") ?? value;
const data = JSON.parse(document.getElementById("data").textContent, bare);

// `spec` is "tag.class.class". Strings become text nodes, so no data is ever parsed as markup.
function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter((child) => child));
  return node;
}

const number = (n) => n.toLocaleString("en");
const plural = (n, noun) => `${number(n)} ${noun}${String(n) === "1" ? "" : "s"}`;
const call = (name, args) => (args.length ? `${name}(${args.join(", ")})` : name);
const factText = (rel, row) => call(data.relations[rel].name, row);
const at = (time) => (time === null ? "" : ` at time ${time}`);
const editKind = (edit) => (edit.added ? "added" : "removed");

function editLine(edit) {
  const sign = el("b", edit.added ? "+ added " : "− removed ");
  return el(`div.edit.${editKind(edit)}`, sign, el("code", factText(edit.rel, edit.row)));
}

// A rule that applied: its comment and place, which open to its text and the facts behind it.
function reason(breach, open) {
  const rule = data.rules[breach.rule];
  const place = el("span.place", rule.place.replace(/.*[\\/]/, ""));
  const node = el(
    "details.reason",
    el("summary", "Rule ", place, at(breach.time), rule.comment && el("div.comment", rule.comment)),
    el("pre", rule.text),
    breach.facts.length > 0 && el("p", "It applied to ", el("code", breach.facts.join(", "))),
    breach.joint && el("p", "Several repairs were made in one step. This is the rule of the first."),
  );
  place.title = rule.place;
  node.open = open || !rule.comment;
  return node;
}

function section(title, note, ...children) {
  return el("section", el("h3", title), note && el("p.note", note), children);
}
