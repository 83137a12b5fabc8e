import * as format from "./format.js";
import { element } from "./dom.js";

const HEIGHT = 44;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A bar for each transfer, given in time order. Its area would show the amount, so its height
 * is the square root. */
export function showTimeline(container, transfers, isAlerting) {
  if (!transfers.length) return container.replaceChildren();
  const time = ({ timestamp }) => Date.parse(timestamp);
  const [first, last] = [transfers[0], transfers.at(-1)];
  const length = time(last) - time(first);
  const largest = transfers.reduce((most, { amount }) => Math.max(most, Math.abs(amount ?? 0)), 0);
  const bar = (transfer) => {
    const { source, target, amount, timestamp } = transfer;
    const height = 3 + (HEIGHT - 3) * Math.sqrt(Math.abs(amount ?? 0) / (largest || 1));
    const x = `${length ? 0.5 + (98.5 * (time(transfer) - time(first))) / length : 50}%`;
    const says = `${format.fullTime(timestamp)}: ${source} → ${target}, ${format.amount(amount)}`;
    const kind = isAlerting(transfer) ? "alerting" : "";
    const box = { x, y: HEIGHT - height, width: 3, height, class: kind };
    return shape("rect", box, shape("title", {}, says));
  };
  const inFront = [...transfers.filter((t) => !isAlerting(t)), ...transfers.filter(isAlerting)];
  const label = ({ timestamp }) => element("span", {}, format.fullTime(timestamp));
  container.replaceChildren(
    shape("svg", { width: "100%", height: HEIGHT, role: "img" }, ...inFront.map(bar)),
    element("p", { className: "detail" }, label(first), "Timeline, UTC", label(last)),
  );
}
