// How the answer stands after the decisions: the ranges of its totals, and how much of the doubt is left.

const { question } = content;
const totals = (question?.totals ?? []).map((total) => ({ ...total, low: exact(total.low), high: exact(total.high) }));

function narrowed(range, { low_rises: rises, high_falls: falls, is_exact: isExact }) {
  const [low, high] = [plus(range.low, exact(rises)), minus(range.high, exact(falls))];
  return { ...range, low, high, is_exact: range.is_exact && isExact };
}

const narrowingsOf = (conflict) => conflict.options[decisionOf(conflict).option]?.narrowings ?? [];
const hasTypedValue = (conflict) => Object.keys(decisionOf(conflict).typed).length > 0;

// Whether an option is chosen that may lead to repairs which there were not before.
const makesNewRepairs = (conflict) => conflict.makes_new_repairs && decisionOf(conflict).option in conflict.options;

// Whether the page cannot tell what a decision does to the ranges. Such a one may even move the answer outside them:
// a typed value is new, and deleting rows where conflicts overlap can make repairs that there were not before.
const isUncounted = (conflict) =>
  hasTypedValue(conflict) || (makesNewRepairs(conflict) && narrowingsOf(conflict).length === 0);

// Whether a decision is counted as if it changed no other vote, though it may.
const mayChangeVotes = (conflict) => makesNewRepairs(conflict) && !isUncounted(conflict);

// The ranges after the options that are chosen. A conflict with a typed value counts as open.
function currentRanges() {
  const ranges = [...totals];
  const chosen = decidedConflicts().filter((conflict) => !hasTypedValue(conflict));
  for (const narrowing of chosen.flatMap(narrowingsOf)) {
    ranges[narrowing.total] = narrowed(ranges[narrowing.total], narrowing);
  }
  return ranges;
}

// Where the ends have cents, an amount with one place gets a second.
const leastPlaces = totals.some(({ low, high }) => placesOf(low) === 2 || placesOf(high) === 2) ? 2 : 0;
const totalAmount = (number) => amount(number, leastPlaces);

// As in "12 to 15". Bounds that meet leave one value, and so are exact.
function rangeText({ low, high, is_exact: isExact }) {
  if (isZero(minus(high, low))) return totalAmount(low);
  return `${isExact ? "" : "within "}${totalAmount(low)} to ${totalAmount(high)}`;
}

const drawGroup = (total) =>
  joined(
    total.cells.map((cell) => drawValue(cell)),
    ", ",
  );

// A bar whose filled part lies between two shares of its length.
function drawBar(from, to) {
  const part = element("i", from === to ? "point" : "");
  Object.assign(part.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  return element("div", "track", part);
}

// The range as a part of what it was at first.
function drawRangeBar(range, first) {
  const width = minus(first.high, first.low);
  return drawBar(shareOf(minus(range.low, first.low), width), shareOf(minus(range.high, first.low), width));
}

function percent(share) {
  if (share > 0 && share < 0.0005) return "under 0.1%";
  if (share < 1 && share >= 0.9995) return "over 99.9%";
  return `${Number((100 * share).toFixed(1))}%`;
}

// The share of the doubt that these conflicts make. Without a query, every conflict makes as much.
function doubtOf(some) {
  const all = conflicts.length + content.left_out + content.more;
  if (!question || some.length === all) return some.length / all;
  return shareOf(
    some.reduce((sum, conflict) => plus(sum, exact(conflict.weight)), ZERO),
    exact(question.weight),
  );
}

function doubtText(share, uncounted) {
  const text = percent(share);
  const isExact = uncounted === 0 && (question.is_weight_exact || share === 0 || share === 1);
  return isExact || !/^\d/.test(text) ? text : `about ${text}`;
}

// The line and the bar that stay in sight. They show the range of a lone total, and otherwise the doubt.
function drawStanding(ranges, uncounted) {
  const settled = decidedConflicts().filter(isSettled);
  const skipped = decidedConflicts().filter((conflict) => decisionOf(conflict).isSkipped).length;
  const left = 1 - doubtOf(settled);
  const andSkipped = skipped > 0 ? `, ${grouped(skipped)} skipped` : "";
  const decided = `${grouped(settled.length)} of ${grouped(conflicts.length)} decided${andSkipped}`;
  const proviso = uncounted > 0 && ` before ${counted(uncounted, "decision")}`;
  let [headline, bar, detail] = [[element("b", "", decided)], drawBar(0, left), ""];
  if (ranges.length === 1) {
    const name = [...prose(question.column), ...(totals[0].cells.length ? [" for ", ...drawGroup(totals[0])] : [])];
    headline = [...name, " ", element("b", "range", rangeText(ranges[0])), proviso];
    bar = drawRangeBar(ranges[0], totals[0]);
    detail = `${decided} · ${doubtText(left, uncounted)} of the doubt left`;
  } else if (question) {
    // The table of ranges may be out of sight, so the range that has moved last is repeated.
    const last = record.steps.length > 0 && ranges[narrowingsOf(conflicts[record.steps.at(-1)[0]])[0]?.total];
    const moved = last && element("span", "moved", ...drawGroup(last), `: ${rangeText(last)}`, proviso);
    headline = ["Doubt left ", element("b", "", doubtText(left, uncounted)), moved];
    detail = decided;
  }
  byId("standing").replaceChildren(
    element("p", "", element("span", "", ...headline), element("small", "", detail)),
    bar,
  );
}

function drawRanges(ranges) {
  byId("ranges").hidden = ranges.length < 2;
  if (ranges.length < 2) return;
  const rows = ranges.map((range, at) =>
    element(
      "tr",
      "",
      element("td", "value", ...drawGroup(range)),
      element("td", "range", rangeText(range)),
      element("td", "bar", drawRangeBar(range, totals[at])),
    ),
  );
  const names = element(
    "tr",
    "",
    element("th", "", "Group"),
    element("th", "amounts", ...prose(question.column)),
    element("th"),
  );
  byId("ranges").replaceChildren(element("table", "", names, ...rows));
}

function drawTotals() {
  const ranges = currentRanges();
  const uncounted = ranges.length > 0 ? decidedConflicts().filter(isUncounted).length : 0;
  drawStanding(ranges, uncounted);
  drawRanges(ranges);
  const voting = decidedConflicts().filter(mayChangeVotes).length;
  const caveats = [
    uncounted > 0 &&
      `The ranges leave out ${counted(uncounted, "decision")}, such as a typed value, whose effect this page cannot work out.`,
    voting > 0 && `${counted(voting, "decision")} may change other votes, and the ranges assume that none does.`,
  ].filter(Boolean);
  byId("caveat").hidden = caveats.length === 0;
  byId("caveat").textContent =
    `${caveats.join(" ")} The answer may end up outside them. Running the query with the saved file counts everything.`;
}
