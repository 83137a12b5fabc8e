// Keeps the page in step with its address and with the server.

import { showAlert } from "./alert.js";
import { Refusal, get } from "./api.js";
import { hideCase, showCase } from "./case.js";
import { byId, setText } from "./dom.js";
import { listPath, showChoice, showFilters, showList } from "./list.js";
import { isOnAlerts, linkToItem, place, queryOf } from "./place.js";
import { showStatus, showTrouble } from "./strip.js";
import { showWhoJudges } from "./verdicts.js";

const POLL_MILLISECONDS = 1000;

let status = null;
let page = { asked: null, items: [] };
let chosen = { asked: null, item: null };

async function refreshList() {
  const [path, { alerts, loading, cases }] = [listPath(), status];
  const asked = `${path} ${alerts} ${loading} ${cases.changes}`;
  if (asked === page.asked) return;
  const answer = await get(path);
  page = { ...answer, asked, items: answer.alerts ?? answer.cases, isOfAlerts: "alerts" in answer };
  showList(page, status);
}

async function refreshAlert() {
  const { id, timestamp } = place();
  const asked = queryOf({ id, timestamp });
  if (asked === chosen.asked && chosen.item) return;
  const listed = page.items.find((each) => each.id === id && each.timestamp === timestamp);
  chosen = { asked, item: id ? (listed ?? (await get(`api/alert?${asked}`))) : null };
  showDetail("alert", id, showAlert);
}

async function refreshCase() {
  const { case: id } = place();
  const listed = page.items.find((each) => each.id === id);
  const isWhole = chosen.item?.alerts?.length === chosen.item?.alert_count;
  // A busy stream changes other cases all the time, and this one may be large.
  const state = listed ? `${listed.revision} ${status.cases.verdicts}` : status.cases.changes;
  const asked = `${id} ${state}`;
  if (asked === chosen.asked && chosen.item && (isWhole || status.alerts === chosen.alerts)) return;
  const item = id ? await get(`api/case?${queryOf({ id })}`) : null;
  chosen = { asked, item, alerts: status.alerts };
  showDetail("case", id, showCase);
}

function showDetail(kind, id, show) {
  if (kind !== "alert" || !chosen.item) byId("alert").hidden = true;
  if (kind !== "case" || !chosen.item) hideCase();
  const missing = status.loading ? "Loading…" : `This ${kind} is not in the list.`;
  setText(byId("alert-notice"), chosen.item ? "" : id ? missing : "The evidence is drawn here.");
  if (chosen.item) show(chosen.item);
}

async function refresh({ polling }) {
  try {
    if (polling || !status) status = await get("api/status");
    status.loading ||= status.cases.loading && !isOnAlerts();
    showFilters(status);
    await refreshList();
    // The address may have changed meanwhile, and then another refresh is on its way.
    if (page.isOfAlerts !== isOnAlerts()) return;
    if (!place().id && !place().case && page.items.length && (page.isOfAlerts || !status.loading))
      history.replaceState(null, "", linkToItem(page.items[0]));
    await (page.isOfAlerts ? refreshAlert() : refreshCase());
    showChoice(chosen.item);
    showWhoJudges(status.cases);
    if (polling) showStatus(status);
  } catch (error) {
    page.asked = null;
    showTrouble(error instanceof Refusal ? error.message : "Disconnected. Trying again…");
  }
}

// One at a time, so that a slow answer cannot overwrite a later one.
let queue = Promise.resolve();
const enqueue = (options) => (queue = queue.then(() => refresh(options)));

async function poll() {
  await enqueue({ polling: true });
  setTimeout(poll, POLL_MILLISECONDS);
}

addEventListener("hashchange", () => enqueue({ polling: false }));
poll();
