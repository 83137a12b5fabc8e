import { account, byId, element, showTerms, span } from "./dom.js";
import { Drawing } from "./drawing.js";
import * as format from "./format.js";
import { ALONE, TOGETHER, accountsOf, patternOf } from "./patterns.js";
import { FIRST_PAGE, linkTo, place } from "./place.js";

const SHOWN_ELSEWHERE = new Set(
  "id source target timestamp amount score model reasons evidence format_version".split(" "),
);

const drawing = new Drawing(byId("drawing"));
drawing.steerBy(...["zoom-out", "zoom-in", "fit"].map(byId));

export function showAlert(alert) {
  byId("alert").hidden = false;
  byId("parties").replaceChildren(accountLink(alert.source), " → ", accountLink(alert.target));
  showTerms(byId("facts"), factsOf(alert));
  showReasons(alert.reasons ?? []);
  const buttons = viewsOf(alert).map((view) => {
    const size = span("size", format.count(accountsOf(view.transfers).length));
    const button = element("button", { title: view.meaning }, view.name, size);
    button.onclick = () => {
      for (const other of buttons) other.ariaPressed = other === button;
      showView(view, alert);
    };
    return button;
  });
  byId("patterns").replaceChildren(...buttons);
  // Someone who filters by a pattern wants to see that one.
  const wanted = viewsOf(alert).findIndex(({ pattern }) => pattern && pattern === place().pattern);
  buttons[Math.max(wanted, 0)].click();
}

function factsOf(alert) {
  const isWorthShowing = ([name, value]) =>
    !SHOWN_ELSEWHERE.has(name) && typeof value !== "object" && !isUnremarkable(name, value);
  return [
    ["score", format.score(alert.score)],
    ["amount", format.amount(alert.amount)],
    ["time", `${format.fullTime(alert.timestamp)} UTC`],
    ["id", account(alert.id)],
    ...(alert.model ? [["model", alert.model]] : []),
    ...Object.entries(alert)
      .filter(isWorthShowing)
      .map(([name, value]) => [name, account(String(value))]),
  ];
}

const isUnremarkable = (name, value) => ["truncated", "late_seconds"].includes(name) && !value;

function viewsOf(alert) {
  const views = (alert.evidence ?? []).map((found) => {
    const kind = patternOf(found.pattern);
    return { ...found, ...kind, meaning: found.description ?? kind.meaning };
  });
  if (views.length < 2) return views.length ? views : [{ ...ALONE, transfers: [alert] }];
  // A variable means something only within its own pattern.
  const all = views.flatMap(({ transfers }) => transfers.map(({ variable, ...own }) => own));
  const distinct = new Map(all.map((each) => [`${each.timestamp} ${each.id}`, each]));
  return [...views, { ...TOGETHER, transfers: [...distinct.values()] }];
}

function showView(view, alert) {
  const { transfers, meaning } = view;
  const isAlerting = ({ id, timestamp }) => id === alert.id && timestamp === alert.timestamp;
  byId("caption").replaceChildren(`${meaning} `, span("legend", "The alerting transfer"));
  drawing.show(view, isAlerting);
  const time = (index) => format.sortableTime(transfers[index].timestamp);
  const order = [...transfers.keys()].sort((a, b) => time(a).localeCompare(time(b)));
  byId("transfers").replaceChildren(
    ...order.map((index) => transferRow(transfers[index], index, isAlerting(transfers[index]))),
  );
}

function transferRow(transfer, index, isAlerting) {
  const row = element(
    "li",
    { className: isAlerting ? "alerting" : "" },
    span("parties", accountLink(transfer.source), " → ", accountLink(transfer.target)),
    element(
      "span",
      { className: "amount", title: transfer.amount },
      format.amount(transfer.amount),
    ),
    span("detail", format.fullTime(transfer.timestamp)),
    span("detail id", account(transfer.id)),
  );
  for (const [type, lit] of Object.entries({
    mouseenter: index,
    mouseleave: null,
    focusin: index,
    focusout: null,
  })) {
    row.addEventListener(type, () => drawing.highlight(lit));
  }
  return row;
}

function showReasons(reasons) {
  const largest = Math.max(...reasons.map(({ contribution }) => Math.abs(contribution ?? 0)));
  const row = ({ feature, label, value, contribution, rule }) => {
    const parts = [span("label", label), span("value", format.featureValue(value))];
    if (rule) {
      parts.push(span("detail", `Rule: ${rule}`));
    } else if (contribution) {
      const bar = element("meter", {
        max: largest,
        value: Math.abs(contribution),
        ariaLabel: label,
      });
      const added = `${contribution > 0 ? "+" : ""}${contribution.toFixed(2)}`;
      parts.push(
        bar,
        element("span", { className: "detail", title: "Added to the log-odds" }, added),
      );
    }
    return element("li", { title: feature ?? "" }, ...parts);
  };
  const none = element("li", { className: "detail" }, "No reasons were recorded.");
  byId("reasons").replaceChildren(...(reasons.length ? reasons.map(row) : [none]));
}

function accountLink(name) {
  const link = element("a", {}, account(name));
  // The filters may have changed since the link was made.
  const aim = () => (link.href = linkTo({ account: name, ...FIRST_PAGE }));
  aim();
  link.addEventListener("click", aim);
  return link;
}
