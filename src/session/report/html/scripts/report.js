// The conflicts and the changes in the report of a check or a repair.

// How many sides a card shows, and how many rows of each, until it is asked for all.
const SHOWN_SIDES = 12;
const SHOWN_ROWS = 3;
// How many more rows a card shows each time that it is asked.
const FURTHER_ROWS = 200;

const rowsOf = (conflict) => conflict.sides.flatMap((side) => side.rows);
const heading = (names) => element("tr", "names", ...names.map((name) => element("th", "", ...prose(name))));
const tag = (className, text) => element("span", `tag ${className}`, text);
const tieTag = () => Object.assign(tag("tie", "tie"), { title: "Another value would do as well" });

// A cell of a table. Where there is no room for a table, the style sheet puts its name beside it.
function namedCell(name, className, ...children) {
  const cell = element("td", className, element("span", "value", ...children));
  cell.dataset.name = name.replace(UNSEEN_ANYWHERE, escapeOf);
  return cell;
}

// `leader` is the row that the others are compared with.
function drawRow(row, leader, names, { main, context, asked, differing }) {
  const { suspect = [], edits = {}, ties = [], repeats = [] } = row;
  const state = row.deleted ? "deleted" : suspect.includes(null) ? "suspect" : "";
  const also = repeats.flatMap((at) => [element("br"), "also ", drawSource(at)]);
  const origin = element("td", "origin", drawSource(row.at), state && tag("", state), ...also);
  const cells = [...main, ...context].map((at) => {
    const given = words[row.cells[at]];
    const isContext = !main.includes(at) && !asked.includes(at);
    const mark = differing.includes(at) ? (suspect.includes(at) ? "suspect" : "differs") : isContext ? "context" : "";
    if (at in edits) return namedCell(names[at], mark, ...drawEdit(given, words[edits[at]]), ties.includes(at) && tieTag());
    return namedCell(names[at], mark, drawValue(given, differing.includes(at) && words[leader.cells[at]]));
  });
  return element("tr", row.deleted ? "deleted" : "", origin, ...cells);
}

// The sides that a card shows, each with its `shown` rows. Rows that the filters ask for come before the others.
function shownSides(conflict, { terms, file }) {
  const further = conflict.further ?? 0;
  const score = (row) => {
    const text = terms.length ? searchedText(sourcesOfRow(row), wordsOfRow(row)) : "";
    return terms.filter((term) => text.includes(term)).length + sourcesOfRow(row).some((at) => at[0] === file);
  };
  const sides = conflict.sides.map((side) => {
    const scored = side.rows.map((row) => ({ row, score: score(row) })).sort((a, b) => b.score - a.score);
    return { ...side, score: scored[0].score, shown: scored.slice(0, SHOWN_ROWS + further).map(({ row }) => row) };
  });
  const best = new Set([sides[0], ...sides.slice(1).sort((a, b) => b.score - a.score)].slice(0, SHOWN_SIDES + further));
  return sides.filter((side) => best.has(side));
}

// Says how many rows or versions are not shown, and offers those of them that are included.
function drawRest(hidden, excluded, noun, showMore) {
  if (hidden + excluded === 0) return null;
  const text = `and ${counted(hidden + excluded, `more ${noun}`)}`;
  if (hidden === 0) return `${text}, not included`;
  return element("span", "", button("link", showMore, text), excluded > 0 && `, of which ${grouped(excluded)} not included`);
}

function drawTable(relation, sides, layout, showMore) {
  const names = relations[relation][1];
  const columns = [...layout.main, ...layout.context];
  const table = element("table", "rows", heading(["Source", ...columns.map((at) => names[at])]));
  for (const side of sides) {
    const rows = side.shown.map((row) => drawRow(row, sides[0].rows[0], names, layout));
    const rest = drawRest(side.rows.length - side.shown.length, side.more, "such row", showMore);
    if (rest) rows.push(element("tr", "", Object.assign(element("td", "rest", rest), { colSpan: columns.length + 1 })));
    rows.slice(1).forEach((row) => row.classList.add("agrees"));
    table.append(...rows);
  }
  return element("div", "scrolls", table);
}

function drawConflict(conflict, filter) {
  const card = element("section", "card");
  const showMore = () => {
    conflict.further = (conflict.further ?? 0) + FURTHER_ROWS;
    card.replaceWith(drawConflict(conflict, filter));
  };
  const sides = shownSides(conflict, filter);
  for (const relation of new Set(sides.map((side) => side.relation))) {
    const own = sides.filter((side) => side.relation === relation);
    const rows = own.flatMap((side) => side.shown);
    const layout = layoutOf(relation, conflict.columns[relation], rows, filter);
    const subject = element("h2", "", drawSubject(relation, layout.shared, rows[0]));
    card.append(element("header", "", subject, !card.firstChild && drawRule(conflict.rule)));
    card.append(drawTable(relation, own, layout, showMore));
  }
  if (!card.firstChild) card.append(element("header", "", drawRule(conflict.rule)));
  const rest = drawRest(conflict.sides.length - sides.length, conflict.more_sides, "version", showMore);
  if (rest) card.append(element("p", "rest", rest));
  if (conflict.derived.length) card.append(element("p", "", ...prose(`These rows give ${conflict.derived.join(" and ")}`)));
  if (conflict.missing.length) card.append(element("p", "", ...prose(`Missing: ${conflict.missing.join(" or ")}`)));
  return card;
}

function drawChange({ kind, at, name, edit, cells = [], rule, why, other, is_tie: isTie }) {
  const values = joined(cells.map((word) => drawValue(words[word])), ", ");
  const row = element({ delete: "del", insert: "ins", derive: "ins" }[kind] ?? "span", "", ...values);
  const what = edit ? drawEdit(words[edit[0]], words[edit[1]]) : [row];
  return element("tr", "",
    element("td", "origin", drawSource(at)),
    element("td", "kind", kind),
    element("td", "name", ...prose(name)),
    element("td", "what", element("span", "value", ...what), isTie && tieTag()),
    element("td", "why", ...prose(why), other && " ", drawSource(other), rule !== null && element("small", "", drawRule(rule))));
}

function omission(noun, { items, total }) {
  if (items.length === total) return "";
  return `This report includes ${grouped(items.length)} of the ${grouped(total)} ${noun}, and leaves out `
    + `${grouped(total - items.length)}. The totals count them all; the search does not. `
    + (noun === "updates" ? "The file changes.csv (--out) lists them all. " : "A CSV export (--format csv) lists them all. ");
}

function conflictsView(conflicts) {
  const { items, more_rows: moreRows, more_suspects: moreSuspects } = conflicts;
  const hasTie = (conflict) => rowsOf(conflict).some((row) => row.ties?.some((at) => Object.values(conflict.columns).some(({ differing }) => differing.includes(at))));
  const ofRows = `The conflicts have ${counted(moreRows, "more row")} than fit, ${moreSuspects ? grouped(moreSuspects) : "none"} of them suspect. `
    + "The search and the filters do not see those.";
  return {
    ...conflicts,
    noun: "conflicts",
    page: 50,
    hasColumns: true,
    omitted: omission("conflicts", conflicts) + (moreRows ? ofRows : ""),
    only: items.some(hasTie) && { label: "Only ties", test: hasTie },
    rules: (conflict) => [conflict.rule],
    sources: (conflict) => rowsOf(conflict).flatMap(sourcesOfRow),
    words: (conflict) => [...conflict.missing, ...conflict.derived, ...rowsOf(conflict).flatMap(wordsOfRow)],
    draw: (shown, filter) => shown.map((conflict) => drawConflict(conflict, filter)),
  };
}

function changesView(noun, changes) {
  const isTie = (change) => change.is_tie;
  const table = (shown) => element("table", "changes", heading(["Source", "Change", "In", "Value", "Why"]), ...shown.map(drawChange));
  return {
    ...changes,
    noun,
    page: 200,
    omitted: omission(noun, changes),
    only: changes.items.some(isTie) && { label: "Only ties", test: isTie },
    rules: (change) => [change.rule],
    sources: (change) => (change.at ? [change.at] : []),
    words: ({ kind, name, edit = [], cells = [], why }) => [kind, name, why, ...[...edit, ...cells].map((word) => words[word])],
    draw: (shown) => (shown.length ? [element("section", "card scrolls", table(shown))] : []),
  };
}

startList([
  conflictsView(content.conflicts),
  content.changes && changesView("changes", content.changes),
  content.updates?.total > 0 && changesView("updates", content.updates),
].filter(Boolean));

for (const row of document.querySelectorAll("#rules tbody tr")) {
  row.querySelector("button").onclick = () => {
    byId("rule").value = row.dataset.rule;
    restartList();
    document.querySelector("main").scrollIntoView();
  };
}
