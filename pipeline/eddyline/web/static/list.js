import { account, byId, element, setText, span } from "./dom.js";
import * as format from "./format.js";
import { patternOf } from "./patterns.js";
import { FIRST_PAGE, linkTo, linkToAlert, place, queryOf } from "./place.js";

const PAGE_SIZE = 50;
const STEPS = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 };

const list = byId("alerts");
const filters = byId("filters");
let rows = new Map();

export function listQuery() {
  const { sort, pattern, account, offset, upto } = place();
  return queryOf({ sort, pattern, account, offset, upto, limit: PAGE_SIZE });
}

export function showList(page, status) {
  const keyOf = ({ id, timestamp }) => `${timestamp} ${id}`;
  const kept = (alert) => [keyOf(alert), rows.get(keyOf(alert)) ?? { alert, item: row(alert) }];
  rows = new Map(page.alerts.map(kept));
  arrange([...rows.values()].map(({ item }) => item));

  const { sort, pattern, account } = place();
  const offset = Number(place().offset ?? 0);
  const [first, last, total] = [offset + 1, offset + rows.size, page.total].map(format.count);
  setText(byId("range"), rows.size ? `${first}–${last} of ${total}` : "");
  setText(byId("list-notice"), rows.size ? "" : whyEmpty(status));
  byId("export").href = `api/alerts.csv?${queryOf({ sort, pattern, account })}`;
  // Only the first page is live, so that the others hold still while they are read.
  const before = offset > PAGE_SIZE ? { offset: offset - PAGE_SIZE } : FIRST_PAGE;
  turnsTo(byId("previous"), offset > 0 && before);
  turnsTo(byId("next"), page.next && { offset: offset + PAGE_SIZE, upto: page.upto });
}

export function showChoice(chosen) {
  for (const { alert, item } of rows.values()) {
    item.firstChild.href = linkToAlert(alert);
    item.firstChild.ariaCurrent = alert.id === chosen?.id && alert.timestamp === chosen.timestamp;
  }
}

export function showFilters(status) {
  const { sort = "time", pattern = "", account = "" } = place();
  const menu = filters.elements.pattern;
  for (const key of [...status.patterns, pattern]) {
    if (![...menu.options].some(({ value }) => value === key)) {
      menu.add(new Option(patternOf(key).name, key));
    }
  }
  for (const [name, value] of Object.entries({ sort, pattern, account })) {
    const field = filters.elements[name];
    // Written only when the address changes, so as not to undo what is being typed.
    if (field.dataset.shown !== value) field.value = field.dataset.shown = value;
  }
}

/** Moves only what must move: a row that is taken out of the page loses the focus. */
function arrange(items) {
  for (const old of [...list.children]) if (!items.includes(old)) old.remove();
  items.forEach((item, index) => {
    if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
  });
}

function row(alert) {
  const names = new Set((alert.evidence ?? []).map(({ pattern }) => patternOf(pattern).name));
  const link = element(
    "a",
    {},
    span("parties", account(alert.source), " → ", account(alert.target)),
    span("detail", format.fullTime(alert.timestamp)),
    span("amount", format.amount(alert.amount)),
    span("patterns", [...names].join(" · ")),
    span("score", format.score(alert.score)),
  );
  return element("li", {}, link);
}

function whyEmpty(status) {
  if (status.loading) return "Loading…";
  if (status.alerts) return "No alert matches these filters.";
  return status.activity ? "No alerts yet. They appear here as they are raised." : "No alerts.";
}

function turnsTo(button, changes) {
  button.disabled = !changes;
  button.onclick = () => {
    location.hash = linkTo(changes);
    list.scrollTop = 0;
  };
}

function applyFilters(event) {
  event.preventDefault();
  location.hash = linkTo({ ...Object.fromEntries(new FormData(filters)), ...FIRST_PAGE });
  list.scrollTop = 0;
}

for (const type of ["submit", "change", "search"]) filters.addEventListener(type, applyFilters);

document.addEventListener("keydown", (event) => {
  if (event.target.closest("input, select") || event.ctrlKey || event.metaKey || event.altKey)
    return;
  const scrollsAside = event.key.startsWith("Arrow") && event.target.closest("aside");
  if (event.key === "/") {
    event.preventDefault();
    filters.elements.account.select();
  } else if (event.key in STEPS && !scrollsAside) {
    event.preventDefault();
    const links = [...list.querySelectorAll("a")];
    const from = event.target.closest("#alerts a") ?? list.querySelector("[aria-current=true]");
    const next = links[from ? links.indexOf(from) + STEPS[event.key] : 0];
    next?.focus();
    next?.click();
  }
});
