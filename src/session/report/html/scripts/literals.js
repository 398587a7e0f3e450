// What a person types, as a constant of the language.

// The most digits of a number, as `Number::MOST_DIGITS` has it.
const MOST_DIGITS = 10_000;

// As `quote` in syntax/quote.rs.
const quoted = (text) => `"${text.replace(/["\\]/g, "\\$&").replace(UNSEEN_ANYWHERE, escapeOf)}"`;

function numberLiteral(typed) {
  const match = /^[+-]?(\d+\.?\d*|\.\d+)(?:e([+-]?\d+))?$/i.exec(typed);
  if (!match) return { error: "Type a number such as 1250.75, with a point and no commas." };
  if (match[1].length + Math.abs(match[2] ?? 0) > MOST_DIGITS) return { error: "This number has too many digits." };
  const number = exact(typed);
  return { literal: decimal(number, placesOf(number)) };
}

function dateLiteral(typed) {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?)?$/.exec(typed);
  if (!match) return { error: "Type a date such as 2024-03-25, or with a time in UTC, 2024-03-25 14:30." };
  const moment = `${match[1]}T${match[2] ?? "00:00"}${match[3] ?? ":00"}`;
  // A day that the calendar lacks is either refused or moved to the next month.
  if (new Date(`${moment}Z`).toJSON() !== `${moment}.000Z`) return { error: "There is no such day or time." };
  return { literal: quoted(moment.replace("T00:00:00", "")) };
}

function booleanLiteral(typed) {
  const literal = typed.toLowerCase();
  return ["true", "false"].includes(literal) ? { literal } : { error: "Type true or false." };
}

// Gives { literal } for a column of this type, or { error }. Text is taken as it is, and nothing is null.
function literalOf(typed, kind) {
  const text = kind === "text" ? typed : typed.trim();
  if (text === "") return { literal: "null" };
  if (/\p{Surrogate}/u.test(text)) return { error: "This text has half of a character." };
  if (kind === "text") return { literal: quoted(text.normalize()) };
  return { number: numberLiteral, date: dateLiteral, boolean: booleanLiteral }[kind](text);
}
