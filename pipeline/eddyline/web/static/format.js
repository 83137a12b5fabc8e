const numbers = (options) => new Intl.NumberFormat("en", options).format;
const whole = numbers({ maximumFractionDigits: 0 });
const cents = numbers({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const small = numbers({ maximumSignificantDigits: 3 });
const extreme = numbers({ notation: "scientific", maximumSignificantDigits: 3 });
const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
const days = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export const count = whole;

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** Amounts in a chain's smallest unit, such as wei, are past any word for a number. */
function powerOfTen(value) {
  const [digits, exponent] = extreme(value).split("E");
  return `${digits} × 10${[...exponent].map((sign) => SUPERSCRIPTS[sign] ?? "⁻").join("")}`;
}

export function roundAmount(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-6)) return powerOfTen(value);
  return size < 100 ? small(value) : size < 1e5 ? whole(value) : compact(value);
}

export function amount(value) {
  if (typeof value !== "number") return "–";
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-6)) return powerOfTen(value);
  return size > 0 && size < 0.1 ? small(value) : cents(value);
}

export function featureValue(value) {
  if (typeof value !== "number") return value ?? "none";
  return Number.isInteger(value) && Math.abs(value) < 1e12 ? whole(value) : amount(value);
}

export const score = (value) => (typeof value === "number" ? value.toFixed(3) : "rule");

export const fullTime = (timestamp) => timestamp.slice(0, 19).replace("T", " ");

export const shortTime = (timestamp) =>
  `${days.format(new Date(timestamp))} ${timestamp.slice(11, 16)}`;

/** Compared as text, since a Date has no microseconds. */
export const sortableTime = (timestamp) => timestamp.replace(/\D/g, "").padEnd(20, "0");

/** Long names, such as hashes, differ at both ends. */
export function shortName(name, longest = 30) {
  const letters = [...name];
  if (letters.length <= longest) return name;
  const [head, tail] = /^(0x)?[0-9a-f]+$/i.test(name) ? [6, 4] : [longest - 7, 6];
  return `${letters.slice(0, head).join("")}…${letters.slice(-tail).join("")}`;
}
