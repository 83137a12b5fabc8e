// The lists beside a case's drawing.

import { account, byId, element, showTerms, span } from "./dom.js";
import * as format from "./format.js";
import { balances, keyOf, total } from "./transfers.js";

const REASONS_SHOWN = 5;
const ACCOUNTS_SHOWN = 8;
const TRANSFERS_SHOWN = 1000;

const accountButton = (name) =>
  element("button", { className: "account", value: name }, account(name));

/** A reason counts by what it added over all the alerts. Its value is from where it added most. */
export function showWhy(alerts) {
  const reasons = new Map();
  for (const reason of alerts.flatMap((alert) => alert.reasons ?? [])) {
    const { sum = 0, count = 0, top = reason } = reasons.get(reason.label) ?? {};
    const strongest = reason.contribution > top.contribution ? reason : top;
    reasons.set(reason.label, {
      sum: sum + (reason.contribution ?? 0),
      count: count + 1,
      top: strongest,
    });
  }
  const evidence = alerts.flatMap((alert) => alert.evidence ?? []);
  const comments = new Map(evidence.map(({ pattern, description }) => [pattern, description]));
  const row = ({ top, count }) =>
    element(
      "li",
      { title: top.feature ?? "" },
      span(
        "label",
        comments.get(top.feature) || top.label,
        " ",
        span("detail", `in ${format.counted(count, "alert")}`),
      ),
      span("value", format.featureValue(top.value)),
    );
  const ranked = [...reasons.values()].sort((a, b) => b.sum - a.sum);
  byId("case-reasons").replaceChildren(...ranked.slice(0, REASONS_SHOWN).map(row));
}

/** In and out are across the border of the accounts that the alerts are about. */
export function showMoney(transfers, alerts) {
  const own = new Set(alerts.flatMap(({ source, target }) => [source, target]));
  const crossing = (from, to) =>
    format.roundAmount(
      total(transfers.filter((t) => own.has(t.source) === from && own.has(t.target) === to)),
    );
  showTerms(byId("flows"), [
    ["in", crossing(false, true)],
    ["among its accounts", crossing(true, true)],
    ["out", crossing(true, false)],
  ]);
  const row = ({ name, received, sent }) =>
    element(
      "tr",
      {},
      ...[accountButton(name), ...[received, sent].map(format.roundAmount)].map((cell) =>
        element("td", {}, cell),
      ),
    );
  const busiest = balances(transfers).filter(({ name }) => own.has(name));
  byId("balances").replaceChildren(...busiest.slice(0, ACCOUNTS_SHOWN).map(row));
}

export function showTransfers(transfers, isAlerting, verdicts) {
  const row = (transfer) => {
    const verdict = verdicts.get(keyOf(transfer));
    return element(
      "li",
      { className: isAlerting(transfer) ? "alerting" : "" },
      span("parties", accountButton(transfer.source), " → ", accountButton(transfer.target)),
      element(
        "span",
        { className: "amount", title: transfer.amount },
        format.amount(transfer.amount),
      ),
      span(
        "detail",
        format.fullTime(transfer.timestamp),
        " ",
        verdict ? span(`status ${verdict}`, verdict) : "",
      ),
      span("detail id", account(transfer.id)),
    );
  };
  let room = TRANSFERS_SHOWN;
  const listed = transfers.filter((transfer) => isAlerting(transfer) || room-- > 0);
  const rest = `and ${format.count(transfers.length - listed.length)} more of the evidence`;
  const more =
    listed.length < transfers.length ? [element("li", { className: "detail" }, rest)] : [];
  byId("case-transfers").replaceChildren(...listed.map(row), ...more);
}

export function showAccount({ account: name, transfers, total: found, searched, alerts }, verdict) {
  const side = (end, other) => {
    const legs = transfers.filter((transfer) => transfer[end] === name);
    const others = new Set(legs.map((leg) => leg[other])).size;
    return `${format.roundAmount(total(legs))}, ${format.counted(others, "account")}`;
  };
  const scope = { evidence: " in alerts' evidence", latest: " most recent", all: "" }[searched];
  showTerms(byId("account-facts"), [
    ["received", side("target", "source")],
    ["sent", side("source", "target")],
    ["transfers", `${format.count(transfers.length)} of ${format.count(found)}${scope}`],
    ["shown in", format.counted(alerts, "alert")],
    ...(verdict ? [["verdict", span(`status ${verdict}`, verdict)]] : []),
  ]);
}
