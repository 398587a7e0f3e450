// Exact numbers of any size. Each is a fraction [numerator, denominator] of BigInts, in lowest terms.

// How many places a number without a finite decimal is rounded to.
const ROUNDED_PLACES = 6;

const magnitude = (integer) => (integer < 0n ? -integer : integer);

// The denominator must be positive.
function fraction(numerator, denominator) {
  let [common, rest] = [denominator, magnitude(numerator)];
  while (rest > 0n) [common, rest] = [rest, common % rest];
  return [numerator / common, denominator / common];
}

// Reads "-12.5", "1e3" or "1/3".
function exact(text) {
  if (text.includes("/")) return fraction(...text.split("/").map(BigInt));
  const [mantissa, exponent = "0"] = text.toLowerCase().split("e");
  const [whole, places = ""] = mantissa.split(".");
  const shift = BigInt(exponent) - BigInt(places.length);
  const digits = BigInt(whole + places);
  return shift < 0n ? fraction(digits, 10n ** -shift) : [digits * 10n ** shift, 1n];
}

const ZERO = exact("0");
const plus = ([a, b], [c, d]) => fraction(a * d + c * b, b * d);
const minus = (one, [c, d]) => plus(one, [-c, d]);
const isZero = ([numerator]) => numerator === 0n;

// A part of a positive whole, as an ordinary number between 0 and 1. It is one of those only if it is so exactly.
function shareOf([a, b], [c, d]) {
  const PARTS = 1_000_000;
  if (a <= 0n || c <= 0n) return 0;
  if (a * d >= c * b) return 1;
  return Math.max(1, Number((a * d * BigInt(PARTS)) / (c * b))) / PARTS;
}

// How many places the decimal of a number has, or null if it has no end.
function placesOf([, denominator]) {
  const counts = [2n, 5n].map((prime) => {
    let count = 0;
    for (; denominator % prime === 0n; denominator /= prime) count += 1;
    return count;
  });
  return denominator === 1n ? Math.max(...counts) : null;
}

// The number in decimal, rounded to so many places.
function decimal([numerator, denominator], places) {
  const units = (2n * magnitude(numerator) * 10n ** BigInt(places) + denominator) / (2n * denominator);
  const digits = units.toString().padStart(places + 1, "0");
  const point = digits.length - places;
  return `${numerator < 0n ? "-" : ""}${digits.slice(0, point)}${places > 0 ? "." : ""}${digits.slice(point)}`;
}

// The number for people, as in "36,259.74". Unless it is whole, it has `leastPlaces`. One that is rounded is marked.
function amount(number, leastPlaces) {
  const places = placesOf(number);
  const shown = places === null ? ROUNDED_PLACES : places && Math.max(places, leastPlaces);
  const text = decimal(number, shown).replace(/\d+/, (whole) => grouped(BigInt(whole)));
  return places === null ? `≈${text}` : text;
}
