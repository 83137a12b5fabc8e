import { account, byId, element, setText, span } from "./dom.js";
import * as format from "./format.js";
import { patternOf } from "./patterns.js";
import { FIRST_PAGE, isOnAlerts, linkTo, linkToItem, place, queryOf } from "./place.js";

const PAGE_SIZE = 50;
const SORTS = {
  cases: [
    ["Priority", "priority"],
    ["Newest first", "time"],
    ["Largest amount", "amount"],
  ],
  alerts: [
    ["Newest first", "time"],
    ["Oldest first", "oldest"],
    ["Highest score", "score"],
  ],
};
const STEPS = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 };

const list = byId("alerts");
const filters = byId("filters");
let rows = new Map();

export function listPath() {
  const { sort, pattern, account, offset, upto, status = "open" } = place();
  const common = { sort, pattern, account, offset, limit: PAGE_SIZE };
  if (isOnAlerts()) return `api/alerts?${queryOf({ ...common, upto })}`;
  return `api/cases?${queryOf({ ...common, status: status === "any" ? null : status })}`;
}

export function showList(page, status) {
  const keyOf = ({ id, timestamp, revision, status }) => `${timestamp} ${revision} ${status} ${id}`;
  const made = (subject) => ({ subject, item: page.isOfAlerts ? row(subject) : caseRow(subject) });
  rows = new Map(page.items.map((each) => [keyOf(each), rows.get(keyOf(each)) ?? made(each)]));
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
  for (const { subject, item } of rows.values()) {
    item.firstChild.href = linkToItem(subject);
    item.firstChild.ariaCurrent =
      subject.id === chosen?.id && subject.timestamp === chosen.timestamp;
  }
}

export function showFilters(status) {
  const kind = isOnAlerts() ? "alerts" : "cases";
  const { sort = SORTS[kind][0][1], pattern = "", account = "", status: state = "open" } = place();
  if (document.body.dataset.list !== kind) {
    document.body.dataset.list = kind;
    filters.elements.sort.replaceChildren(...SORTS[kind].map((each) => new Option(...each)));
    filters.elements.sort.dataset.shown = "";
    filters.elements.status.disabled = kind === "alerts";
  }
  for (const list of Object.keys(SORTS)) {
    byId(`to-${list}`).href = `#${queryOf({ list, account, pattern })}`;
    byId(`to-${list}`).ariaCurrent = list === kind ? "page" : "false";
  }
  setText(byId("open-cases"), `${format.count(status.cases.open)} open`);
  const menu = filters.elements.pattern;
  for (const key of [...status.patterns, pattern]) {
    if (![...menu.options].some(({ value }) => value === key)) {
      menu.add(new Option(patternOf(key).name, key));
    }
  }
  for (const [name, value] of Object.entries({ sort, pattern, account, status: state })) {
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

function caseRow({ main_accounts: [main], account_count: accounts, status, ...own }) {
  const link = element(
    "a",
    {},
    span(
      "parties",
      account(main ?? own.id),
      accounts > 1 ? ` and ${accounts - 1} more ` : " ",
      status === "open" ? "" : span(`status ${status}`, status),
    ),
    span(
      "detail",
      `${format.counted(own.alert_count, "alert")}, to ${own.last_timestamp.slice(0, 10)}`,
    ),
    span("amount", format.roundAmount(own.amount)),
    span("patterns", own.patterns.map((key) => patternOf(key).name).join(" · ")),
    element(
      "span",
      { className: "score", title: "Priority: the sum of its scores" },
      own.priority.toFixed(1),
    ),
  );
  return element("li", {}, link);
}

function whyEmpty(status) {
  if (status.loading) return "Loading…";
  if (status.alerts) return `No ${isOnAlerts() ? "alert" : "case"} matches these filters.`;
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
  if (
    event.target.closest("input, select, textarea") ||
    event.ctrlKey ||
    event.metaKey ||
    event.altKey
  )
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
