import { byId, setText, showTerms } from "./dom.js";
import { count } from "./format.js";

const AVERAGED_SAMPLES = 5;

let samples = [];

export function showStatus({ activity, alerts, dropped, unreadable, loading }) {
  const terms = [["alerts", count(alerts)]];
  if (activity) {
    terms.push(
      ["transfers a second", throughput(activity.transfers)],
      ["lag", activity.lag === null ? "–" : count(activity.lag)],
      ["transfers", count(activity.transfers)],
      ["rejected", count(activity.rejected)],
      ["truncated", count(activity.truncated)],
    );
  }
  if (dropped) terms.push(["too old to list", count(dropped)]);
  if (unreadable) terms.push(["unreadable", count(unreadable)]);
  showTerms(byId("strip"), terms);
  if (loading) showConnection("loading", "Loading alerts…");
  else showConnection("connected", activity ? "Live" : "From a file");
}

export function showTrouble(message) {
  samples = [];
  showConnection("disconnected", message);
}

function showConnection(state, message) {
  document.body.dataset.connection = state;
  setText(byId("connection"), message);
}

function throughput(transfers) {
  // A count that falls belongs to a new process.
  if (transfers < samples.at(-1)?.transfers) samples = [];
  samples = [...samples.slice(-AVERAGED_SAMPLES), { transfers, seconds: performance.now() / 1000 }];
  const [first, last] = [samples[0], samples.at(-1)];
  const elapsed = last.seconds - first.seconds;
  return elapsed ? count((last.transfers - first.transfers) / elapsed) : "–";
}
