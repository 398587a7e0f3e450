// The options of a conflict, side by side: the rows that each keeps, and what else it does.

// How many sources, edits and totals an option names before it counts the rest.
const FEW = 3;

const versionsOf = (option) =>
  [option.kept, option.inserted, option.deleted, option.edited_rows].flatMap((own) => own.versions);
const rowsOfOption = (option) => versionsOf(option).flatMap((version) => version.rows);

// For each relation of a conflict, the layout of its columns, and the row that the others are compared with.
function layoutsOf(conflict, filter) {
  const versions = conflict.options.flatMap(versionsOf);
  const layouts = new Map();
  for (const relation of new Set(versions.map((version) => version.relation))) {
    const rows = versions.filter((version) => version.relation === relation).flatMap((version) => version.rows);
    layouts.set(relation, { ...layoutOf(relation, conflict.columns[relation], rows, filter), leader: rows[0] });
  }
  return layouts;
}

// The first sources of `total` rows. Those of the file that is asked for come first.
function drawSources(rows, total, filter) {
  const isAsked = (at) => at[0] === filter.file || filter.terms.some((term) => searchedText([at], []).includes(term));
  const sources = rows
    .flatMap(sourcesOfRow)
    .sort((a, b) => isAsked(b) - isAsked(a))
    .slice(0, FEW);
  const more = sources.length > 0 && total > sources.length && ` and ${grouped(total - sources.length)} more`;
  return [...joined(sources.map(drawSource), ", "), more];
}

// Rows that agree on what the conflict is about, as one record.
function drawVersion({ relation, rows, more, varying }, layouts, filter) {
  const [name, names] = relations[relation];
  const { main, context, asked, differing, leader } = layouts.get(relation);
  const fields = [...main, ...context]
    .filter((at) => !varying.includes(at) || asked.includes(at))
    .map((at) => {
      const isMarked = differing.includes(at);
      const values = [...new Set(rows.map((row) => row.cells[at]))];
      const drawn = values.map((word) => drawValue(words[word], isMarked && words[leader.cells[at]]));
      const value = element("dd", "value", ...joined(drawn, ", "), varying.includes(at) && more > 0 && ", …");
      return element("div", isMarked ? "differs" : "", element("dt", "", ...prose(names[at])), value);
    });
  const isNew = !rows[0].at;
  return element(
    "div",
    "version",
    (layouts.size > 1 || isNew) && element("p", "relation", ...prose(isNew ? `New in ${name}` : name)),
    element("dl", "", ...fields),
    !isNew && element("p", "origin", ...drawSources(rows, rows.length + more, filter)),
  );
}

function drawVersions({ total, versions }, className, layouts, filter) {
  const rest = total - versions.reduce((sum, { rows, more }) => sum + rows.length + more, 0);
  const drawn = versions.map((version) => drawVersion(version, layouts, filter));
  return element("div", className, ...drawn, rest > 0 && element("p", "rest", `and ${counted(rest, "more row")}`));
}

// Edits that read alike are one line.
function drawEdits({ edits, edited }) {
  const alike = new Map();
  for (const edit of edits) {
    const key = JSON.stringify([edit.column, edit.from, edit.to]);
    alike.set(key, [...(alike.get(key) ?? []), edit]);
  }
  const shown = [...alike.values()].slice(0, FEW);
  const lines = shown.map((own) =>
    element(
      "p",
      "effect",
      ...prose(`${own[0].column}: `),
      element("span", "value", ...drawEdit(words[own[0].from], words[own[0].to])),
      " in ",
      own.length > 1 ? `${own.length} rows` : drawSource(own[0].at),
    ),
  );
  const rest = edited - shown.flat().length;
  return [...lines, rest > 0 && element("p", "rest", `and ${counted(rest, "more cell")}`)];
}

// What choosing an option does to the ends of the ranges, whatever else is chosen.
function drawNarrowings({ narrowings }) {
  const moving = narrowings.filter((own) => own.low_rises !== "0" || own.high_falls !== "0");
  const lines = moving.slice(0, FEW).map(({ total, low_rises: rises, high_falls: falls, is_exact: isExact }) => {
    const moves = [
      rises !== "0" && `raises the low end by ${totalAmount(exact(rises))}`,
      falls !== "0" && `lowers the high end by ${totalAmount(exact(falls))}`,
    ];
    const group = totals.length > 1 ? [" for ", ...drawGroup(totals[total])] : [];
    return element("p", "effect", `This ${moves.filter(Boolean).join(" and ")}`, !isExact && " or more", ...group);
  });
  return [...lines, moving.length > FEW && element("p", "rest", `and ${counted(moving.length - FEW, "more total")}`)];
}

function titleOf({ kept, inserted, deleted, edited }) {
  const rows = ({ total }) => (total === 1 ? "this row" : `these ${grouped(total)} rows`);
  if (kept.total > 0) return `Keep ${rows(kept)}${inserted.total > 0 ? `, add ${grouped(inserted.total)}` : ""}`;
  if (inserted.total > 0) return `Add ${rows(inserted)}`;
  if (deleted.total > 0) return `Delete ${rows(deleted)}`;
  return edited > 0 ? `Change ${counted(edited, "cell")}` : "Change nothing";
}

function drawOption(conflict, at, layouts, filter, choose) {
  const option = conflict.options[at];
  const { kept, inserted, deleted } = option;
  const isChosen = decisionOf(conflict).option === at;
  const vote = conflict.is_outvoted && at === 0 && element("span", "tag vote", "won the vote");
  const repeats = option.rows > kept.total && ` (${grouped(option.rows)} with repeats)`;
  // A choice scrolls on, so the second click of a double click would land on another conflict.
  const onclick = (event) => event.detail <= 1 && choose();
  const title = button("choose", onclick, element("kbd", "", `${at + 1}`), titleOf(option), repeats, vote);
  title.setAttribute("aria-pressed", isChosen);
  const hasWinners = kept.total + inserted.total > 0;
  const losers =
    hasWinners &&
    deleted.total > 0 &&
    element(
      "p",
      "effect",
      "Deletes ",
      ...drawSources(
        deleted.versions.flatMap((version) => version.rows),
        deleted.total,
        filter,
      ),
    );
  const drawn = element(
    "div",
    isChosen ? "option chosen" : "option",
    title,
    kept.total > 0 && drawVersions(kept, "kept", layouts, filter),
    inserted.total > 0 && drawVersions(inserted, "inserted", layouts, filter),
    !hasWinners && drawVersions(deleted, "deleted", layouts, filter),
    option.edited_rows.total > 0 && drawVersions(option.edited_rows, "edited", layouts, filter),
    element("div", "effects", ...drawEdits(option), losers, ...drawNarrowings(option)),
  );
  // The whole option is a target, but selecting its text chooses nothing.
  drawn.onclick = (event) => !event.target.closest("button") && getSelection().isCollapsed && onclick(event);
  return drawn;
}
