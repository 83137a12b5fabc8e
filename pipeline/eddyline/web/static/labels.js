// Keeps a free-form drawing readable at any zoom: text stays one size on the screen, and a label
// that would cover a more important one is left out until there is room.

const FONT = 11.5;
const LETTER = FONT * 0.7;
const MOST_LABELS = 40;

export function declutter(graph) {
  const zoom = graph.zoom();
  const dot = Math.max(5, Math.min(16, 110 / Math.sqrt(graph.nodes().length) + 2 * zoom - 2));
  const [taken, shown] = [[], new Set()];
  const claim = ({ x, y }, label) => {
    const lines = label.split("\n");
    const width = Math.max(...lines.map((line) => line.length)) * LETTER + 6;
    const box = { x, y, width, height: lines.length * (FONT + 4) };
    const isInView = x > 0 && y > 0 && x < graph.width() && y < graph.height();
    if (!isInView || shown.size >= MOST_LABELS || taken.some((other) => overlap(box, other)))
      return false;
    return taken.push(box) > 0;
  };
  const weight = (each) =>
    1e6 * each.hasClass("chosen") + 1e3 * each.hasClass("alerting") + (each.degree?.() ?? 0);
  const byWeight = (elements) => elements.toArray().sort((a, b) => weight(b) - weight(a));
  const isSmall = graph.edges().length < 60 * Math.max(1, zoom * zoom);
  if (isSmall)
    for (const node of graph.nodes())
      taken.push({ ...node.renderedPosition(), width: dot, height: dot });
  for (const node of byWeight(graph.nodes())) {
    const { x, y } = node.renderedPosition();
    if (claim({ x, y: y + dot / 2 + FONT }, node.data("label"))) shown.add(node.id());
  }
  for (const edge of byWeight(isSmall ? graph.edges() : graph.collection())) {
    const middle = edge.renderedMidpoint();
    if (middle && claim(middle, edge.data("label"))) shown.add(edge.id());
  }
  graph.batch(() => {
    for (const each of graph.elements()) each.toggleClass("unlabelled", !shown.has(each.id()));
    const text = { "font-size": FONT / zoom, "text-background-padding": 1 / zoom };
    graph
      .nodes()
      .style({ ...text, width: dot / zoom, height: dot / zoom, "text-margin-y": 4 / zoom });
    graph
      .nodes()
      .not(".alerting")
      .style({ width: (0.7 * dot) / zoom, height: (0.7 * dot) / zoom });
    const line = isSmall ? 1 : 0.5;
    const arrow = {
      "arrow-scale": (isSmall ? 1 : 0.6) / Math.sqrt(zoom),
      "control-point-step-size": 40 / zoom,
    };
    graph.edges().style({ ...text, ...arrow, width: (1.2 * line) / zoom });
    graph.edges(".alerting").style({ width: (2.6 * line) / zoom });
  });
}

const overlap = (a, b) =>
  2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
