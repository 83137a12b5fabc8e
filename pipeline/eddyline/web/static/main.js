// Keeps the page in step with its address and with the server.

import { showAlert, showNoAlert } from "./alert.js";
import { listQuery, showChoice, showFilters, showList } from "./list.js";
import { linkToAlert, place, queryOf } from "./place.js";
import { showStatus, showTrouble } from "./strip.js";

const POLL_MILLISECONDS = 1000;
const TIMEOUT_MILLISECONDS = 8000;

let status = null;
let page = { asked: null, alerts: [] };
let chosen = { asked: null, alert: null };

class Refusal extends Error {}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS) });
  if (response.ok) return response.json();
  if (response.status === 404) return null;
  if (response.status === 401) throw new Refusal("Signed out. Reload to sign in.");
  throw new Refusal((await response.json()).error);
}

async function refreshList() {
  const [query, { alerts, loading }] = [listQuery(), status];
  const asked = `${query} ${alerts} ${loading}`;
  if (asked === page.asked) return;
  page = { ...(await get(`api/alerts?${query}`)), asked };
  showList(page, status);
}

async function refreshAlert() {
  if (!place().id && page.alerts.length)
    history.replaceState(null, "", linkToAlert(page.alerts[0]));
  const { id, timestamp } = place();
  const asked = queryOf({ id, timestamp });
  if (asked === chosen.asked && chosen.alert) return;
  const listed = page.alerts.find((each) => each.id === id && each.timestamp === timestamp);
  chosen = { asked, alert: id ? (listed ?? (await get(`api/alert?${asked}`))) : null };
  if (chosen.alert) showAlert(chosen.alert);
  else if (!id) showNoAlert("An alert's evidence is drawn here.");
  else showNoAlert(status.loading ? "Loading…" : "This alert is not in the list.");
}

async function refresh({ polling }) {
  try {
    if (polling || !status) status = await get("api/status");
    showFilters(status);
    await refreshList();
    await refreshAlert();
    showChoice(chosen.alert);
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
