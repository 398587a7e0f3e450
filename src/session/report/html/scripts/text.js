// The page's data, and text and values as elements. Data reaches the document only as text nodes.

const byId = (id) => document.getElementById(id);
const { rules, dictionary, content } = JSON.parse(byId("data").textContent);
const { words, relations } = dictionary;

const grouped = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

// Children that are false, null or undefined are left out.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child));
  return made;
}

function button(className, onclick, ...children) {
  return Object.assign(element("button", className, ...children), { type: "button", onclick });
}

const joined = (nodes, separator) => nodes.flatMap((node, at) => (at > 0 ? [separator, node] : [node]));

// A character that shows as nothing or as a plain space, as `is_unseen` in syntax/quote.rs has it.
const UNSEEN = [
  /[\p{Cc}\u00ad\u034f\u061c\u115f\u1160\u180e\u200b\u200e\u200f\u2028-\u202e\u2060-\u206f]/u,
  /[\u2800\u3164\ufeff\uffa0\u{e0000}-\u{e007f}]/u,
  /(?![ \u3000])\p{White_Space}/u,
  /(?<![\u0600-\u{10ffff}])[\u200c\u200d\ufe00-\ufe0f]/u,
].map((part) => part.source).join("|");

// The escape that the language has for such a character.
function escapeOf(character) {
  const unit = (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return { "\n": "\\n", "\r": "\\r", "\t": "\\t" }[character] ?? character.split("").map(unit).join("");
}

// In a value, a space at either end cannot be seen either.
const HIDDEN_IN_VALUE = new RegExp(`\\r\\n|^ +|(?<! ) +$|${UNSEEN}`, "gu");

function drawHidden(hidden) {
  if (hidden.endsWith("\n")) return [element("span", hidden === "\n" ? "break" : "break crlf"), "\n"];
  return [element("span", "unseen", hidden.startsWith(" ") ? "·".repeat(hidden.length) : escapeOf(hidden))];
}

// Where a text differs from one that is much like it, as pairs of offsets. Numbers are read whole, and have none.
function differences(text, other) {
  if (!other || text === other || [text, other].every((one) => /^-?[\d.]+$/.test(one))) return [];
  const [own, others] = [text, other].map((one) => one.match(/\r\n|.\p{M}*/gsu));
  let isDifferent = (at) => own[at] !== others[at];
  if (own.length !== others.length) {
    const shorter = Math.min(own.length, others.length);
    let start = 0;
    while (start < shorter && own[start] === others[start]) start += 1;
    let end = 0;
    while (start + end < shorter && own.at(-1 - end) === others.at(-1 - end)) end += 1;
    // Where characters are only missing, their neighbours stand for them.
    const margin = start + end === own.length ? 1 : 0;
    isDifferent = (at) => at >= start - margin && at < own.length - end + margin;
  }
  const spans = [];
  let offset = 0;
  own.forEach((character, at) => {
    if (isDifferent(at)) spans.push([offset, offset + character.length]);
    offset += character.length;
  });
  return 2 * spans.length > own.length ? [] : spans;
}

// A cell's value, which keeps its own direction. If `other` is given, what differs from that is marked.
function drawValue(text, other) {
  if (text === null) return element("span", "null", "empty");
  if (text === "") return element("span", "unseen", '""');
  const hidden = [...text.matchAll(HIDDEN_IN_VALUE)].map((match) => [match.index, match.index + match[0].length]);
  const marked = differences(text, other).filter(([from, to]) => !hidden.some(([a, b]) => a < to && from < b));
  const drawn = element("bdi", "");
  let done = 0;
  for (const span of [...hidden, ...marked].sort((a, b) => a[0] - b[0])) {
    const part = text.slice(...span);
    drawn.append(text.slice(done, span[0]), ...(hidden.includes(span) ? drawHidden(part) : [element("mark", "", part)]));
    done = span[1];
  }
  drawn.append(text.slice(done));
  return drawn;
}

function drawEdit(from, to) {
  return [element("del", "", drawValue(from, to)), " → ", element("ins", "", drawValue(to, from))];
}

const RIGHT_TO_LEFT = "[\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc]";
const RIGHT_TO_LEFT_RUN = new RegExp(`(${RIGHT_TO_LEFT}(?:[ _]?${RIGHT_TO_LEFT})*)`, "u");
const UNSEEN_ANYWHERE = new RegExp(UNSEEN, "gu");

// A sentence or a formula with names in it. Those that are written from right to left do not turn it round.
function prose(text) {
  const parts = text.replace(UNSEEN_ANYWHERE, escapeOf).split(RIGHT_TO_LEFT_RUN);
  return parts.map((part, at) => (at % 2 ? element("bdi", "", part) : part));
}

for (const written of document.querySelectorAll(".prose")) written.replaceChildren(...prose(written.textContent));
