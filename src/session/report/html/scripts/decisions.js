// What has been decided: the steps that were taken, where the browser keeps them, and the file that they make.
//
// A decision is { option, typed, isSkipped }. `option` is a position among the conflict's options, or null.
// `typed` has what was typed, by the position of the blank.

const { conflicts } = content;
conflicts.forEach((conflict, at) => (conflict.number = at));

const UNDECIDED = { option: null, typed: {}, isSkipped: false };

const record = {
  // Each step is [the conflict's number, its decision from then on]. Undoing drops the last.
  steps: [],
  // The decisions after all the steps, by the conflict's number.
  decisions: new Map(),
  // The new statements as they were last saved.
  savedText: "",
  isKept: true,
};

function loadRecord() {
  try {
    const { steps = [], savedText = "" } = JSON.parse(localStorage.getItem(content.key)) ?? {};
    Object.assign(record, { steps, savedText, decisions: new Map(steps) });
  } catch {
    record.isKept = false;
  }
}

function storeRecord() {
  record.decisions = new Map(record.steps);
  try {
    localStorage.setItem(content.key, JSON.stringify({ steps: record.steps, savedText: record.savedText }));
    record.isKept = true;
  } catch {
    record.isKept = false;
  }
}

const decisionOf = (conflict) => record.decisions.get(conflict.number) ?? UNDECIDED;
const decidedConflicts = () => [...record.decisions.keys()].map((number) => conflicts[number]);
const typedBlanks = (conflict, { typed }) => Object.entries(typed).map(([at, text]) => ({ ...conflict.blanks[at], text }));

function takeStep(conflict, decision) {
  record.steps.push([conflict.number, decision]);
  storeRecord();
}

// Gives the conflict whose decision has been taken back, if there is one.
function undoStep() {
  const step = record.steps.pop();
  storeRecord();
  return step && conflicts[step[0]];
}

// An option takes the place of a typed value that settles the conflict, and goes with one that does not.
function withOption(conflict, option) {
  const typed = Object.entries(decisionOf(conflict).typed).filter(([at]) => !conflict.blanks[at].settles);
  return { ...UNDECIDED, option, typed: Object.fromEntries(typed) };
}

function withTyped(conflict, blank, text) {
  if (conflict.blanks[blank].settles) return { ...UNDECIDED, typed: { [blank]: text } };
  const decision = withOption(conflict, decisionOf(conflict).option);
  return { ...decision, typed: { ...decision.typed, [blank]: text } };
}

function isSettled(conflict) {
  const decision = decisionOf(conflict);
  return decision.option !== null || typedBlanks(conflict, decision).some((blank) => blank.settles);
}

function statementsOf(conflict) {
  const decision = decisionOf(conflict);
  const filled = typedBlanks(conflict, decision).flatMap(({ statements, kind, text }) => {
    const { literal } = literalOf(text, kind);
    return statements.map(([before, after]) => before + literal + after);
  });
  return [...filled, ...(conflict.options[decision.option]?.statements ?? [])];
}

// The constants that a decision gives to cells that other conflicts could set too, as [cell, constant].
function sharedCellsOf(conflict, decision) {
  const typed = typedBlanks(conflict, decision)
    .flatMap(({ shared_cells: cells, kind, text }) => cells.map((cell) => [cell, literalOf(text, kind).literal]));
  return [...typed, ...(conflict.options[decision.option]?.shared_cells ?? [])];
}

// Another conflict whose decision gives some cell another value than this one would. The file would not load with both.
function contradicted(conflict, decision) {
  const values = new Map(sharedCellsOf(conflict, decision));
  const differs = ([cell, value]) => values.has(cell) && values.get(cell) !== value;
  return decidedConflicts().find((other) => other !== conflict && sharedCellsOf(other, decisionOf(other)).some(differs));
}

// The statements of the decisions, each once and on a line of its own.
const newText = () => [...new Set(conflicts.flatMap(statementsOf))].map((statement) => `${statement}\n`).join("");

function fileText() {
  const earlier = content.earlier_text;
  // A last line without a line break may be a comment, which would swallow the first statement.
  return earlier + (earlier === "" || earlier.endsWith("\n") ? "" : "\n") + newText();
}

const isSaved = () => newText() === record.savedText;

function saveFile() {
  const address = URL.createObjectURL(new Blob([fileText()], { type: "application/octet-stream" }));
  Object.assign(element("a"), { href: address, download: content.file_name }).click();
  record.savedText = newText();
  storeRecord();
}
