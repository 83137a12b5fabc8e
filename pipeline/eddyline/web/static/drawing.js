import cytoscape from "./vendor/cytoscape-3.35.1.min.js";
import * as format from "./format.js";
import { declutter } from "./labels.js";
import { accountsOf } from "./patterns.js";

const MARGIN = 22;
const LARGEST_FIT = 1.15;
const MOST_FOR_FORCES = 500;

/** What the drawings of an alert and of a case share. */
export class Canvas {
  /** Whether forces placed the accounts, so that nothing has left room for the labels. */
  isFreeForm = false;
  #tidying;

  constructor(container) {
    this.graph = cytoscape({ container, minZoom: 0.01, maxZoom: 8, autounselectify: true });
    const restyle = () => this.graph.style(styles(getComputedStyle(container)));
    restyle();
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyle);
    new ResizeObserver(() => this.fit()).observe(container);
    this.graph.on("viewport dragfree", () => {
      clearTimeout(this.#tidying);
      this.#tidying = setTimeout(() => this.tidy(), 120);
    });
    this.graph.on("mouseover mouseout", "node, edge", ({ target, type }) =>
      target.toggleClass("pointed", type === "mouseover"),
    );
  }

  steerBy(zoomOut, zoomIn, fit) {
    zoomOut.onclick = () => this.#zoomBy(1 / 1.4);
    zoomIn.onclick = () => this.#zoomBy(1.4);
    fit.onclick = () => this.fit();
  }

  fit() {
    const { graph } = this;
    if (!graph.resize().width() || graph.nodes().empty()) return;
    if (this.isFreeForm)
      graph.fit(graph.nodes().boundingBox({ includeLabels: false }), 2.2 * MARGIN);
    else graph.fit(undefined, MARGIN);
    if (graph.zoom() > LARGEST_FIT) graph.zoom(LARGEST_FIT).center();
    this.tidy();
  }

  tidy() {
    if (this.isFreeForm) declutter(this.graph);
  }

  picture() {
    this.fit();
    const bg = getComputedStyle(document.body).backgroundColor;
    return this.graph.png({ scale: 2, bg });
  }

  /** By forces, and then stretched to the shape of the room. */
  spread() {
    const { graph } = this;
    const count = graph.resize().nodes().length;
    const rings = { concentric: (node) => Math.log2(node.degree() + 1), levelWidth: () => 1 };
    graph
      .layout(count > MOST_FOR_FORCES ? { name: "concentric", ...rings } : { name: "circle" })
      .run();
    const numIter = Math.min(1000, Math.ceil(3e6 / count ** 2));
    const forces = { idealEdgeLength: 90, nodeRepulsion: 400000, nodeOverlap: 40, numIter };
    const cooling = { initialTemp: 400, coolingFactor: (1 / 400) ** (1 / numIter) };
    if (count <= MOST_FOR_FORCES)
      graph.layout({ name: "cose", animate: false, ...forces, ...cooling }).run();
    const axes = ["x", "y"].map((axis) => graph.nodes().map((node) => node.position(axis)));
    const [long, short] = axes.sort((a, b) => extent(b) - extent(a));
    const room = (size) => Math.min(size - 5 * MARGIN, 130 * (count - 1));
    const [xs, ys] = [filling(long, room(graph.width())), filling(short, room(graph.height()))];
    graph.nodes().positions((_, index) => ({ x: xs[index], y: ys[index] }));
  }

  #zoomBy(factor) {
    const middle = { x: this.graph.width() / 2, y: this.graph.height() / 2 };
    this.graph.zoom({ level: this.graph.zoom() * factor, renderedPosition: middle });
  }
}

export class Drawing extends Canvas {
  /** `isAlerting` picks out the transfer to mark. Without a layout, forces find one. */
  show({ transfers, layout, converges, accounts: bound }, isAlerting) {
    const { clientWidth, clientHeight } = this.graph.container();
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
    this.graph.elements().remove();
    this.graph.add([...nodes, ...edges]);
    this.graph.edges(".alerting").connectedNodes().addClass("alerting");
    this.isFreeForm = !places;
    if (!places) this.spread();
    this.fit();
  }

  highlight(index) {
    this.graph.edges().forEach((edge) => {
      edge.toggleClass("faded", index !== null && edge.id() !== `e${index}`);
    });
  }
}

const extent = (values) => Math.max(...values) - Math.min(...values);

/** Scales coordinates to `size`. Forces crowd the middle of a large drawing, so there each also
 * moves towards the place that its rank would give it. */
function filling(values, size) {
  const sorted = [...values].sort((a, b) => a - b);
  const [evenness, span] = [Math.min(0.75, values.length / 120), Math.max(extent(values), 60)];
  const share = (value) =>
    ((1 - evenness) * (value - sorted[0])) / span +
    (evenness * sorted.indexOf(value)) / values.length;
  return values.map((value) => size * share(value));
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
    "edge.context": { "line-opacity": 0.5, color: soft },
    "node.expanded": { "background-color": soft },
    "node.flagged": { shape: "diamond" },
    "node.chosen": { "border-width": 3, "border-color": ink },
    ".unlabelled": { "text-opacity": 0, "z-index": -1 },
    ".pointed": { "text-opacity": 1, "z-index": 2 },
    "edge.faded": { opacity: 0.2 },
  }).map(([selector, style]) => ({ selector, style }));
}
