// One case: its evidence, and the accounts that the investigator has opened.

import { get } from "./api.js";
import { CaseDrawing } from "./case-drawing.js";
import { showAccount, showMoney, showTransfers, showWhy } from "./case-panels.js";
import { byId, element, setText, showTerms, span } from "./dom.js";
import * as format from "./format.js";
import { patternOf } from "./patterns.js";
import { queryOf } from "./place.js";
import { saveReport } from "./report.js";
import { showTimeline } from "./timeline.js";
import { distinct, inTimeOrder, keyOf, standing } from "./transfers.js";
import { offerVerdicts, showDecisions } from "./verdicts.js";

// Forces take too long on more, so such a case opens on its alerts.
const MOST_DRAWN_AT_FIRST = 1500;

const drawing = new CaseDrawing(byId("case-drawing"), openAccount);
let shown = null;
let alerting = new Set();
let evidence = [];
let expanded = [];
let isWhole = true;
let opened = null;

const isAlerting = (transfer) => alerting.has(keyOf(transfer));
const drawn = () => inTimeOrder(distinct([...(isWhole ? evidence : shown.alerts), ...expanded]));

export function hideCase() {
  byId("case").hidden = true;
}

export function showCase(found) {
  byId("case").hidden = false;
  const [isOther, hasGrown] = [
    found.id !== shown?.id,
    found.alerts.length !== shown?.alerts.length,
  ];
  shown = found;
  showHeading(found);
  if (isOther || hasGrown) {
    const legs = found.alerts.flatMap((alert) =>
      (alert.evidence ?? []).flatMap((e) => e.transfers),
    );
    evidence = inTimeOrder(distinct([...legs, ...found.alerts]));
    alerting = new Set(found.alerts.map(keyOf));
    if (isOther) [expanded, opened, isWhole] = [[], null, evidence.length <= MOST_DRAWN_AT_FIRST];
    showWhy(found.alerts);
    showMoney(evidence, found.alerts);
    draw();
  }
  showVerdicts();
}

function showHeading({ id, status, alerts, alert_count: count, ...summary }) {
  byId("case-name").replaceChildren(id, " ", span(`status ${status}`, status));
  const days = new Set(
    [summary.first_timestamp, summary.last_timestamp].map((t) => t.slice(0, 10)),
  );
  showTerms(byId("case-facts"), [
    ["alerts", alerts.length < count ? `${alerts.length} of ${count} still listed` : count],
    ["accounts", format.count(summary.account_count)],
    ["amount", format.amount(summary.amount)],
    ["top score", format.score(summary.score)],
    ["dates", [...days].join(" to ")],
    ["patterns", summary.patterns.map((key) => patternOf(key).name).join(" · ") || "none"],
  ]);
}

function draw() {
  showTimeline(byId("timeline"), drawn(), isAlerting);
  const view = (name, count, whole) => {
    const properties = { ariaPressed: whole === isWhole };
    const button = element("button", properties, name, span("size", format.count(count)));
    button.onclick = () => {
      [isWhole, expanded] = [whole, []];
      draw();
      showVerdicts();
    };
    return button;
  };
  byId("case-views").replaceChildren(
    view("All evidence", evidence.length, true),
    view("Alerts only", shown.alerts.length, false),
  );
  // Last, so that it fills the room that the rest has left.
  drawing.show(drawn(), isAlerting);
}

function showVerdicts() {
  const verdicts = standing(shown.verdicts);
  showTransfers(drawn(), isAlerting, verdicts.transfers);
  showDecisions(shown.verdicts);
  drawing.mark(opened?.account, verdicts.accounts);
  byId("account").hidden = !opened;
  if (opened?.transfers) {
    const own = standing([...opened.verdicts, ...shown.verdicts]).accounts;
    showAccount(opened, own.get(opened.account));
  }
  byId("expand").disabled = !opened?.transfers || !drawing.has(opened.account);
  const subject = ({ id, source, target, timestamp, amount }) => ({
    transfer: { id, source, target, timestamp, amount },
  });
  const choice = (label, alerts) => ({ label, subjects: alerts.map(subject) });
  const undecided = shown.alerts.filter((alert) => !verdicts.transfers.has(keyOf(alert)));
  const isPartly = undecided.length > 0 && undecided.length < shown.alerts.length;
  const name = opened?.account;
  offerVerdicts(shown.id, {
    case: choice(`The case: ${format.counted(shown.alerts.length, "alert")}`, shown.alerts),
    ...(isPartly && { rest: choice(`The ${undecided.length} without a verdict`, undecided) }),
    ...(opened && {
      account: { label: `The account ${format.shortName(name)}`, subjects: [{ account: name }] },
    }),
  });
}

async function openAccount(name) {
  const asked = (opened = { account: name });
  setText(byId("account-name"), name);
  byId("account-cases").href = `#${queryOf({ account: name, status: "any" })}`;
  showTerms(byId("account-facts"), [["transfers", "loading…"]]);
  showVerdicts();
  byId("account").scrollIntoView();
  try {
    const found = await get(`api/account?${queryOf({ name, around: shown.last_timestamp })}`);
    if (opened === asked) opened = found;
    showVerdicts();
  } catch (error) {
    if (opened === asked) showTerms(byId("account-facts"), [["not loaded", error.message]]);
  }
}

byId("expand").onclick = () => {
  expanded = [...expanded, ...opened.transfers];
  drawing.expand(opened.account, drawn(), isAlerting);
  showTimeline(byId("timeline"), drawn(), isAlerting);
  showVerdicts();
};
byId("case").addEventListener("click", ({ target }) => {
  const button = target.closest("button.account");
  if (button) openAccount(button.value);
});
byId("save").onclick = () => saveReport(byId("case"), shown.id, drawing.picture());
drawing.steerBy(...["case-zoom-out", "case-zoom-in", "case-fit"].map(byId));
