import cytoscape from "./vendor/cytoscape-3.35.1.min.js";
import * as format from "./format.js";
import { accountsOf } from "./patterns.js";

const MARGIN = 22;
const LARGEST_FIT = 1.15;

export class Drawing {
  #container;
  #graph;

  constructor(container) {
    this.#container = container;
    this.#graph = cytoscape({ container, minZoom: 0.05, maxZoom: 4, autounselectify: true });
    const restyle = () => this.#graph.style(styles(getComputedStyle(container)));
    restyle();
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyle);
    new ResizeObserver(() => this.fit()).observe(container);
  }

  /** `isAlerting` picks out the transfer to mark. Without a layout, forces find one. */
  show({ transfers, layout, converges, accounts: bound }, isAlerting) {
    const { clientWidth, clientHeight } = this.#container;
    const places = layout?.(transfers, { width: clientWidth - 130, height: clientHeight - 90 });
    const accounts = accountsOf(transfers);
    // Elements are numbered, because an account's name is not safe as an id or in a selector.
    const idOf = (account) => `n${accounts.indexOf(account)}`;
    const variables = new Map(Object.entries(bound ?? {}).map(([name, value]) => [value, name]));
    const named = (variable, text) => (variable ? `${variable}: ${text}` : text);
    const nodes = accounts.map((account) => {
      const { x = 0, y = 0, side = "below" } = places?.get(account) ?? {};
      const label = named(variables.get(account), format.shortName(account));
      const data = { id: idOf(account), account, label };
      return { data, position: { x, y }, classes: side };
    });
    // Where many edges run close together, each label lies along its own.
    const isCrowded = converges && transfers.length > 6;
    const edges = transfers.map((transfer, index) => {
      const parts = [format.amount(transfer.amount), format.shortTime(transfer.timestamp)];
      const ends = { source: idOf(transfer.source), target: idOf(transfer.target) };
      const label = named(transfer.variable, parts.join(isCrowded ? " · " : "\n"));
      return {
        data: { id: `e${index}`, ...ends, transfer: transfer.id, label },
        classes: [isAlerting(transfer) && "alerting", isCrowded && "along"].filter(Boolean),
      };
    });
    this.#graph.elements().remove();
    this.#graph.add([...nodes, ...edges]);
    this.#graph.edges(".alerting").connectedNodes().addClass("alerting");
    if (!places) this.#spread();
    this.fit();
  }

  highlight(index) {
    this.#graph.edges().forEach((edge) => {
      edge.toggleClass("faded", index !== null && edge.id() !== `e${index}`);
    });
  }

  fit() {
    this.#graph.resize().fit(undefined, MARGIN);
    if (this.#graph.zoom() > LARGEST_FIT) this.#graph.zoom(LARGEST_FIT).center();
  }

  zoomBy(factor) {
    const middle = { x: this.#graph.width() / 2, y: this.#graph.height() / 2 };
    this.#graph.zoom({ level: this.#graph.zoom() * factor, renderedPosition: middle });
  }

  #spread() {
    this.#graph.layout({ name: "circle" }).run();
    const forces = { idealEdgeLength: 130, nodeRepulsion: 400000, nodeOverlap: 40 };
    this.#graph.layout({ name: "cose", animate: false, ...forces }).run();
  }
}

function styles(page) {
  const [ink, soft, paper, accent, alarm] = ["ink", "soft", "paper", "accent", "alarm"].map(
    (name) => page.getPropertyValue(`--${name}`).trim(),
  );
  const text = {
    label: "data(label)",
    color: ink,
    "font-family": "system-ui, sans-serif",
    "font-size": 13,
    "text-background-color": paper,
    "text-background-opacity": 0.9,
    "text-background-padding": 2,
  };
  const line = (color) => ({ "line-color": color, "target-arrow-color": color });
  return Object.entries({
    node: { ...text, "font-weight": 600, width: 20, height: 20, "background-color": accent },
    "node.above": { "text-valign": "top", "text-margin-y": -5 },
    "node.below": { "text-valign": "bottom", "text-margin-y": 5 },
    "node.left": { "text-valign": "center", "text-halign": "left", "text-margin-x": -6 },
    "node.right": { "text-valign": "center", "text-halign": "right", "text-margin-x": 6 },
    "node.alerting": { "background-color": alarm },
    edge: {
      ...text,
      ...line(soft),
      width: 1.5,
      "font-size": 12,
      "text-wrap": "wrap",
      "line-height": 1.2,
      "curve-style": "bezier",
      "control-point-step-size": 110,
      "target-arrow-shape": "triangle",
      "arrow-scale": 1.3,
    },
    "edge.along": { "text-rotation": "autorotate", "text-background-padding": 0 },
    "edge.alerting": { ...line(alarm), color: alarm, width: 4, "font-weight": 700, "z-index": 1 },
    "edge.faded": { opacity: 0.2 },
  }).map(([selector, style]) => ({ selector, style }));
}
