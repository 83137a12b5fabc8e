const numbers = (options) => new Intl.NumberFormat("en", options).format;
const whole = numbers({ maximumFractionDigits: 0 });
const cents = numbers({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const small = numbers({ maximumSignificantDigits: 3 });
const extreme = numbers({ notation: "scientific", maximumSignificantDigits: 4 });
const days = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export const count = whole;

export function amount(value) {
  if (typeof value !== "number") return "–";
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-6)) return extreme(value);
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
export function shortName(name) {
  const letters = [...name];
  if (letters.length <= 30) return name;
  return `${letters.slice(0, 10).join("")}…${letters.slice(-8).join("")}`;
}
