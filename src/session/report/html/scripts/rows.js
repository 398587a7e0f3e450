// What the cards of all the pages have: sources, rules, and the choice of the columns to show.

// Beside the columns that a rule names, this many help to recognise a row.
const CONTEXT_COLUMNS = 3;

// For the word of each file, the shortest end of its path that no other file has.
const shortNames = new Map();

function nameFiles(files) {
  const ends = (file) => words[file].split(/(?<=[/\\])/).map((_, at, parts) => parts.slice(-1 - at).join(""));
  const uses = new Map();
  for (const end of files.flatMap(ends)) uses.set(end, (uses.get(end) ?? 0) + 1);
  for (const file of files) shortNames.set(file, ends(file).find((end) => uses.get(end) === 1) ?? words[file]);
}

const fullSource = ([file, line]) => `${words[file]}:${line}`;

function drawSource(at) {
  if (!at) return null;
  const drawn = element("span", "source", ...prose(`${shortNames.get(at[0]) ?? words[at[0]]}:${at[1]}`));
  return Object.assign(drawn, { title: fullSource(at) });
}

const ruleInWords = (rule) => rules[rule].sentence ?? rules[rule].name ?? rules[rule].formula;

function drawRule(rule) {
  const { name, sentence, formula } = rules[rule];
  const drawn = element("span", "rule", ...prose(name && sentence ? `${name}: ${sentence}` : ruleInWords(rule)));
  return Object.assign(drawn, { title: formula });
}

const sourcesOfRow = (row) => [row.at, ...(row.repeats ?? [])].filter(Boolean);
const wordsOfRow = (row) => [...row.cells, ...Object.values(row.edits ?? {})].map((word) => words[word]);

// How the columns of some rows of one relation are shown: those that link the rows and have one value go in the
// card's heading, then come those that the conflict is about, and last a few others. A column in which a search
// term occurs is always shown.
function layoutOf(relation, marked, rows, filter) {
  const { linking, differing } = marked ?? { linking: [], differing: [] };
  const hasOneValue = (at) => rows.every((row) => row.cells[at] === rows[0].cells[at] && row.edits?.[at] === undefined);
  const shared = [...new Set(linking)].filter((at) => !differing.includes(at) && hasOneValue(at));
  const main = [...new Set([...differing, ...linking])].filter((at) => !shared.includes(at));
  const isFound = (at) => filter.terms.some((term) => rows.some((row) => words[row.cells[at]]?.toLowerCase().includes(term)));
  const others = [...relations[relation][1].keys()].filter((at) => !shared.includes(at) && !main.includes(at));
  const asked = others.filter((at) => filter.wide || isFound(at));
  const helpful = others.filter((at) => rows.some((row) => words[row.cells[at]] !== null)).slice(0, CONTEXT_COLUMNS);
  const context = others.filter((at) => helpful.includes(at) || asked.includes(at));
  return { shared, main, context, asked, differing };
}

// As in "Orders with id 7".
function drawSubject(relation, shared, row) {
  const [name, names] = relations[relation];
  const cells = shared.map((at) => element("span", "", ...prose(names[at]), " ", element("b", "value", drawValue(words[row.cells[at]]))));
  return element("span", "", ...prose(name), cells.length > 0 && " with ", ...joined(cells, ", "));
}
