// Draws the conflicts and the changes, a page at a time. Data reaches the document only as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const { rules, conflicts, changes } = JSON.parse(byId("data").textContent);
const number = (count) => count.toLocaleString("en");
const sum = (counts) => counts.reduce((a, b) => a + b, 0);
const place = (at) => (at ? `${at[0]}:${at[1]}` : "");
const rowsOf = (conflict) => conflict.sides.flatMap((side) => side.rows);

// Beside the columns that a rule names, this many help to recognise a row.
const CONTEXT_COLUMNS = 3;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const value = (text) => (text === null ? element("span", "null", "empty") : text);
const heading = (names) => element("tr", "", ...names.map((name) => element("th", "", name)));

function columnsOf(conflict, relation) {
  const { linking, differing } = conflict.columns[relation];
  const all = [...conflicts.relations[relation][1].keys()];
  const first = new Set([...linking.filter((at) => !differing.includes(at)), ...differing]);
  const others = all.filter((at) => !first.has(at));
  const isFound = (at) => conflict.sides.some((side) => side.relation === relation && side.rows.some((row) => {
    const word = (conflicts.words[row.cells[at]] ?? "").toLowerCase();
    return terms().some((term) => word.includes(term));
  }));
  const isWide = byId("wide").firstChild.checked;
  return [...first, ...others.filter((at, turn) => isWide || turn < CONTEXT_COLUMNS || isFound(at))];
}

function drawRow(row, columns, differing) {
  const { suspect = [], edits = {} } = row;
  const tag = row.deleted ? "deleted" : suspect.includes(null) ? "suspect" : "";
  const source = element("td", "source", place(row.at), tag && element("span", "tag", tag));
  const cells = columns.map((at) => {
    const given = value(conflicts.words[row.cells[at]]);
    const mark = !differing.includes(at) ? "" : suspect.includes(at) ? "suspect" : "differs";
    if (!(at in edits)) return element("td", mark, given);
    return element("td", mark, element("del", "", given), " → ", element("ins", "", value(conflicts.words[edits[at]])));
  });
  return element("tr", row.deleted ? "deleted" : "", source, ...cells);
}

function drawConflict(conflict) {
  const card = element("section", "card", element("h2", "", rules[conflict.rule]));
  for (const relation of Object.keys(conflict.columns).map(Number)) {
    const [name, names] = conflicts.relations[relation];
    const columns = columnsOf(conflict, relation);
    const table = element("table", "", heading([name, ...columns.map((at) => names[at])]));
    for (const side of conflict.sides.filter((side) => side.relation === relation)) {
      const rows = side.rows.map((row) => drawRow(row, columns, conflict.columns[relation].differing));
      if (side.more) {
        const rest = element("td", "rest", `and ${number(side.more)} more like these, not included`);
        rest.colSpan = columns.length + 1;
        rows.push(element("tr", "", rest));
      }
      rows.slice(1).forEach((row) => row.classList.add("agrees"));
      table.append(...rows);
    }
    card.append(table);
  }
  if (conflict.more_sides) card.append(element("p", "rest", `and ${number(conflict.more_sides)} more versions, not included`));
  if (conflict.derived.length) card.append(element("p", "", `These rows give ${conflict.derived.join(" and ")}`));
  if (conflict.missing.length) card.append(element("p", "", `Missing: ${conflict.missing.join(" or ")}`));
  return card;
}

function drawChange({ kind, at, column, from, to, rule, grounds }) {
  const side = (text) => (kind === "edit" ? value(text) : (text ?? ""));
  const cells = [kind, column ?? "", element("del", "", side(from)), element("ins", "", side(to)), rules[rule] ?? "", grounds ?? ""];
  return element("tr", "", element("td", "source", place(at)), ...cells.map((cell) => element("td", "", cell)));
}

const views = [{
  noun: "conflicts",
  page: 50,
  total: sum(conflicts.totals),
  items: conflicts.items,
  places: (conflict) => rowsOf(conflict).map((row) => row.at),
  words: (conflict) => [...conflict.missing, ...conflict.derived, ...rowsOf(conflict).flatMap((row) => row.cells.map((at) => conflicts.words[at]))],
  draw: (items) => items.map(drawConflict),
}];
if (changes) views.push({
  noun: "changes",
  page: 200,
  ...changes,
  places: (change) => [change.at],
  words: ({ kind, column, from, to, grounds }) => [kind, column, from, to, grounds],
  draw: (items) => {
    const titles = heading(["Source", "Change", "Column", "From", "To", "Rule", "Why"]);
    return items.length ? [element("section", "card", element("table", "", titles, ...items.map(drawChange)))] : [];
  },
});

let view = views[0];
let pages = 1;
const terms = () => byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);

function matching() {
  const [rule, file, wanted] = [byId("rule").value, byId("file").value, terms()];
  const text = (item) => (item.text ??= [...view.places(item).map(place), ...view.words(item)].join("\n").toLowerCase());
  return view.items.filter((item) => (rule === "" || item.rule === Number(rule))
    && (file === "" || view.places(item).some((at) => at?.[0] === file))
    && wanted.every((term) => text(item).includes(term)));
}

function draw() {
  const { noun, total, items } = view;
  const found = matching();
  const shown = found.slice(0, pages * view.page);
  byId("list").replaceChildren(...view.draw(shown));
  byId("more").hidden = shown.length === found.length;
  byId("wide").hidden = view !== views[0];
  const among = found.length === items.length ? "" : " that match";
  byId("status").textContent = found.length
    ? `Showing ${number(shown.length)} of ${number(found.length)} ${noun}${among}.`
    : `No ${noun}${among}.`;
  byId("omitted").hidden = items.length === total;
  byId("omitted").textContent = `This report includes ${number(items.length)} of the ${number(total)} ${noun}, and leaves out `
    + `${number(total - items.length)}. The totals count them all; the search does not. A CSV export (--format csv) lists them all.`;
  views.forEach((other) => other.tab.setAttribute("aria-pressed", other === view));
}

function restart() {
  pages = 1;
  draw();
}

for (const each of views) {
  each.tab = element("button", "", `${each.noun[0].toUpperCase()}${each.noun.slice(1)} (${number(each.total)})`);
  each.tab.onclick = () => {
    view = each;
    restart();
  };
  byId("tabs").append(each.tab);
}
rules.forEach((rule, at) => byId("rule").add(new Option(rule, at)));
const files = new Set(views.flatMap((each) => each.items.flatMap(each.places)).filter(Boolean).map((at) => at[0]));
[...files].sort().forEach((file) => byId("file").add(new Option(file, file)));
for (const row of document.querySelectorAll("#rules tbody tr")) {
  row.querySelector("button").onclick = () => {
    byId("rule").value = row.dataset.rule;
    restart();
    document.querySelector("main").scrollIntoView();
  };
}
byId("controls").oninput = restart;
byId("more").onclick = () => {
  pages += 1;
  draw();
};
document.querySelector("main").hidden = false;
draw();
