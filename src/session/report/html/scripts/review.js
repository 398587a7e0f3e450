// The cards of a review, and what a person does with them, by pointer or by keyboard.

// The conflict that the keys act on, and the card of each conflict that is drawn.
let current = null;
const cards = new Map();

const isOpen = (conflict) => !isSettled(conflict) && !decisionOf(conflict).isSkipped;

function stakeOf({ swing, is_exact: isExact, answers }) {
  const parts = [];
  if (swing !== null) parts.push([...prose(`moves ${question.column} by ${isExact ? "" : "up to "}`), element("b", "", totalAmount(exact(swing)))]);
  if (answers > 1 || (answers === 1 && swing === null)) parts.push([`bears on ${counted(answers, "answer")}`]);
  return element("span", "stake", ...joined(parts, ", ").flat());
}

// The form for a value that no option has.
function drawTyping(conflict) {
  const columns = conflict.blanks.map(({ column }, at) => new Option(column.replace(UNSEEN_ANYWHERE, escapeOf), at));
  const column = Object.assign(element("select", "", ...columns), { ariaLabel: "Column", disabled: columns.length === 1 });
  const input = Object.assign(element("textarea"), { rows: 1, dir: "auto", ariaLabel: "The right value", placeholder: "The right value" });
  const submit = element("button", "primary", "Leave it empty");
  const error = Object.assign(element("p", "error"), { role: "alert" });
  const form = Object.assign(element("form", "typing", column, input, submit, error), { hidden: true });
  input.oninput = () => {
    submit.textContent = input.value === "" ? "Leave it empty" : "Use this value";
    error.textContent = "";
  };
  form.onkeydown = (event) => {
    if (event.key === "Escape") {
      form.hidden = true;
      cards.get(conflict).focus();
    } else if (event.key === "Enter" && event.target === input && !event.shiftKey && !event.isComposing) {
      event.preventDefault();
      form.requestSubmit();
    }
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    const blank = Number(column.value);
    error.textContent = literalOf(input.value, conflict.blanks[blank].kind).error ?? "";
    if (!error.textContent) decide(conflict, withTyped(conflict, blank, input.value));
  };
  return form;
}

function startTyping(conflict) {
  const form = cards.get(conflict).querySelector(".typing");
  if (!form) return;
  form.hidden = false;
  form.querySelector("textarea").focus();
}

function drawTyped(conflict) {
  const lines = typedBlanks(conflict, decisionOf(conflict)).map(({ column, kind, text }) => {
    const value = drawValue(literalOf(text, kind).literal === "null" ? null : kind === "text" ? text : text.trim());
    return element("p", "typed", ...prose(`${column} becomes `), element("b", "value", value));
  });
  const isUnsettled = lines.length > 0 && !isSettled(conflict);
  return [...lines, isUnsettled && element("p", "notice", "The rows differ elsewhere too. Choose an option for the rest.")];
}

function drawCard(conflict, filter) {
  const decision = decisionOf(conflict);
  const layouts = layoutsOf(conflict, filter);
  const subjects = [...layouts].map(([relation, { shared, leader }]) => drawSubject(relation, shared, leader));
  const state = isSettled(conflict) ? "decided" : decision.isSkipped ? "skipped" : "";
  const title = element("h2", "", element("span", "number", `${conflict.number + 1}`), ...joined(subjects, "; "), state && element("span", `tag ${state}`, state));
  const options = conflict.options.map((_, at) => drawOption(conflict, at, layouts, filter, () => choose(conflict, at)));
  const statements = statementsOf(conflict).flatMap((statement) => [...prose(statement), "\n"]);
  const card = element("section", `card ${state}`,
    element("header", "", title, stakeOf(conflict), element("span", "rules", ...joined(conflict.rules.map(drawRule), ". "))),
    element("div", "options", ...options),
    conflict.more_options > 0 && element("p", "rest", `and ${counted(conflict.more_options, "more option")}, not included`),
    ...conflict.obstacles.map((obstacle) => element("p", "rest", ...prose(obstacle))),
    ...drawTyped(conflict),
    conflict.blanks.length > 0 && drawTyping(conflict),
    Object.assign(element("p", "refusal"), { role: "alert" }),
    element("div", "others",
      conflict.blanks.length > 0 && button("type", () => startTyping(conflict), "Type another value"),
      button("skip", () => skip(conflict), state === "decided" ? "Clear and skip" : "Skip"),
      statements.length > 0 && element("details", "", element("summary", "", "Statements"), element("pre", "", ...statements))));
  card.tabIndex = -1;
  card.classList.toggle("current", conflict === current);
  card.addEventListener("focusin", () => markCurrent(conflict));
  cards.set(conflict, card);
  return card;
}

function drawCards(shown, filter) {
  cards.clear();
  if (!shown.includes(current)) current = shown.find(isOpen) ?? shown[0] ?? null;
  return shown.map((conflict) => drawCard(conflict, filter));
}

function markCurrent(conflict) {
  cards.get(current)?.classList.remove("current");
  current = conflict;
  cards.get(current).classList.add("current");
}

// Makes a conflict the current one and brings it into sight, if the filters let it pass.
function goTo(conflict) {
  const position = list.found.indexOf(conflict);
  if (position < 0) return;
  if (!cards.has(conflict)) {
    list.pages = Math.floor(position / list.view.page) + 1;
    drawList();
  }
  markCurrent(conflict);
  cards.get(conflict).focus({ preventScroll: true });
  cards.get(conflict).scrollIntoView({ block: "nearest" });
}

function drawProgress() {
  drawTotals();
  const [hasText, isDone] = [newText() !== "", isSaved()];
  byId("undo").disabled = record.steps.length === 0;
  byId("save").disabled = !hasText && isDone;
  byId("saved").textContent = !isDone ? "Not saved yet" : hasText ? `Saved as ${content.file_name}` : "";
  byId("forgetful").hidden = record.isKept;
  drawFile();
}

// The file as text, to read, or to copy where the browser saves nothing.
function drawFile() {
  if (byId("file-view").open) byId("file-view").querySelector("pre").textContent = fileText();
}

function redraw(conflict) {
  cards.get(conflict)?.replaceWith(drawCard(conflict, list.filter));
  drawProgress();
}

// Takes a decision, and moves on to the next open conflict unless this one needs more.
function decide(conflict, decision) {
  const other = contradicted(conflict, decision);
  if (other) {
    const text = `That would give a cell another value than your decision on conflict ${other.number + 1} does. Change or clear that one first.`;
    cards.get(conflict).querySelector(".refusal").textContent = text;
    return;
  }
  takeStep(conflict, decision);
  redraw(conflict);
  const later = list.found.slice(list.found.indexOf(conflict));
  goTo(later.find(isOpen) ?? conflict);
}

function choose(conflict, option) {
  if (option < conflict.options.length) decide(conflict, withOption(conflict, option));
}

const skip = (conflict) => decide(conflict, { ...UNDECIDED, isSkipped: true });

function undo() {
  const conflict = undoStep();
  if (!conflict) return;
  redraw(conflict);
  // What is undone must be seen, even if the filters hide it.
  if (!list.found.includes(conflict)) {
    byId("controls").reset();
    drawList();
  }
  goTo(conflict);
}

function save() {
  if (byId("save").disabled) return;
  saveFile();
  drawProgress();
}

const move = (steps) => goTo(list.found[list.found.indexOf(current) + steps]);

// What a key does, if anything. A key that is held down decides only once.
function actionOf({ key, ctrlKey, metaKey, altKey, repeat, target }) {
  if (altKey) return null;
  if (ctrlKey || metaKey) return key.toLowerCase() === "s" ? save : null;
  if (target.closest("textarea, select, [type=search]")) return null;
  const moves = { j: () => move(1), k: () => move(-1) };
  const letter = key.toLowerCase();
  if (letter in moves || repeat) return moves[letter];
  if (letter === "u") return undo;
  if (!current) return null;
  if (/^[1-9]$/.test(key)) return () => choose(current, key - 1);
  return { s: () => skip(current), t: () => startTyping(current) }[letter];
}

function startReview() {
  loadRecord();
  const rowsOf = (conflict) => conflict.options.flatMap(rowsOfOption);
  const editsOf = (conflict) => conflict.options.flatMap((option) => option.edits);
  startList([{
    noun: "conflicts",
    items: conflicts,
    total: conflicts.length + content.left_out,
    page: 50,
    hasColumns: true,
    omitted: content.left_out > 0 && `This page has no room for ${counted(content.left_out, "more conflict")}. The next review will have them.`,
    only: { label: "Only undecided", test: (conflict) => !isSettled(conflict) },
    rules: (conflict) => conflict.rules,
    sources: (conflict) => [...rowsOf(conflict), ...editsOf(conflict)].flatMap(sourcesOfRow),
    words: (conflict) => [...rowsOf(conflict).flatMap(wordsOfRow), ...editsOf(conflict).flatMap(({ from, to }) => [words[from], words[to]])],
    draw: drawCards,
  }]);
  for (const id of ["progress", "keys", "file-view"]) byId(id).hidden = false;
  byId("file-view").querySelector("summary").append(...prose(`The text of ${content.file_name}`));
  byId("file-view").ontoggle = drawFile;
  byId("undo").onclick = undo;
  byId("save").onclick = save;
  drawProgress();

  document.onkeydown = (event) => {
    const action = actionOf(event);
    if (!action) return;
    event.preventDefault();
    action();
  };
  // The same page may be open twice.
  window.onstorage = ({ key }) => {
    if (key !== content.key) return;
    loadRecord();
    drawList();
    drawProgress();
  };
  window.onbeforeunload = (event) => {
    if (!record.isKept && !isSaved()) event.preventDefault();
  };
  // Scrolling to a card must not leave it under the panel that stays in sight.
  const keepClear = () => (document.documentElement.style.scrollPaddingTop = `${byId("progress").offsetHeight + 8}px`);
  new ResizeObserver(keepClear).observe(byId("progress"));
}

if (conflicts.length > 0) startReview();
