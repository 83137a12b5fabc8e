// What each pattern is called, and where its accounts stand. A layout takes the pattern's
// transfers and the room to draw in, and gives a Map from account to position.

const ROW_HEIGHT = 40;

export const accountsOf = (transfers) => [
  ...new Set(transfers.flatMap(({ source, target }) => [source, target])),
];

function ring(transfers, { width, height }) {
  const accounts = accountsOf(transfers);
  const radius = Math.max(Math.min(width, height) * 0.45, accounts.length * 23);
  const place = (account, index) => {
    const start = accounts.length === 2 ? Math.PI : -Math.PI / 2;
    const angle = start + (2 * Math.PI * index) / accounts.length;
    const [x, y] = [radius * Math.cos(angle), radius * Math.sin(angle)];
    const outward = Math.abs(x) < 1 ? (y < 0 ? "above" : "below") : x < 0 ? "left" : "right";
    return [account, { x, y, side: outward }];
  };
  return new Map(accounts.map(place));
}

function column(accounts, x, height, side) {
  const step = Math.max(ROW_HEIGHT, Math.min(height / Math.max(accounts.length - 1, 1), 260));
  return accounts.map((account, index) => {
    const y = (index - (accounts.length - 1) / 2) * step;
    return [account, { x, y, side: side ?? (y < 0 ? "above" : "below") }];
  });
}

function diamond(transfers, { width, height }) {
  const payers = new Set(transfers.map(({ source }) => source));
  const payees = new Set(transfers.map(({ target }) => target));
  const those = (pays, isPaid) =>
    accountsOf(transfers).filter(
      (each) => payers.has(each) === pays && payees.has(each) === isPaid,
    );
  const middle = those(true, true);
  const reach = Math.max(width * 0.46, middle.length * ROW_HEIGHT * 0.8);
  return new Map([
    ...column(those(true, false), -reach, height, "left"),
    ...column(middle, 0, height * 0.9),
    ...column(those(false, true), reach, height, "right"),
  ]);
}

function fan(hubEnd) {
  return (transfers, { width, height }) => {
    const hub = transfers[0][hubEnd];
    const others = accountsOf(transfers).filter((account) => account !== hub);
    const [near, far, x] = hubEnd === "source" ? ["left", "right", 1] : ["right", "left", -1];
    return new Map([
      ...column([hub], 0, height, near),
      ...column(others, x * width * 0.75, height, far),
    ]);
  };
}

/** Payers on the left, payees on the right. */
function sides(transfers, { width, height }) {
  const payers = new Set(transfers.map(({ source }) => source));
  const payees = accountsOf(transfers).filter((account) => !payers.has(account));
  return new Map([
    ...column([...payers], 0, height, "left"),
    ...column(payees, width * 0.8, height, "right"),
  ]);
}

/** Left to right, then back along the next row. */
function path(transfers, { width }) {
  const accounts = accountsOf(transfers);
  const perRow = Math.max(3, Math.ceil(Math.sqrt(accounts.length)));
  const step = Math.max(width / perRow, 250);
  const place = (account, index) => {
    const [row, along] = [Math.floor(index / perRow), index % perRow];
    const x = (row % 2 ? perRow - 1 - along : along) * step;
    return [account, { x, y: row * 190, side: row && along === 0 ? "below" : "above" }];
  };
  return new Map(accounts.map(place));
}

const PATTERNS = new Map(
  Object.entries({
    flow_cycle: {
      name: "Round trip",
      meaning: "Nearly the same amount went round, each transfer after the one before.",
      layout: ring,
    },
    temporal_cycle: {
      name: "Ring in time order",
      meaning: "Money went round, each transfer after the one before.",
      layout: ring,
    },
    cycle: { name: "Ring", meaning: "Transfers lead back to where they began.", layout: ring },
    scatter_gather: {
      name: "Scatter-gather",
      meaning: "Money was split over several accounts and gathered again.",
      layout: diamond,
      converges: true,
    },
    chain: { name: "Chain", meaning: "Each account passed on what it received.", layout: path },
    clique: {
      name: "Clique",
      meaning: "Each of these accounts has dealt with all the others.",
      layout: ring,
      converges: true,
    },
    biclique: {
      name: "Biclique",
      meaning: "Each of these payers has paid each of these payees.",
      layout: sides,
      converges: true,
    },
    confirmed: {
      name: "Confirmed before",
      meaning: "Earlier transfers of these accounts that were confirmed as bad.",
      layout: null,
    },
    fan_out: {
      name: "Fan-out",
      meaning: "The sender's latest payees.",
      layout: fan("source"),
      converges: true,
    },
    fan_in: {
      name: "Fan-in",
      meaning: "The receiver's latest payers.",
      layout: fan("target"),
      converges: true,
    },
  }),
);

export const ALONE = { name: "Transfer", meaning: "It is part of no pattern.", layout: path };
export const TOGETHER = { name: "All", meaning: "All the evidence together.", layout: null };

/** Any other kind, such as a user's own pattern, is named after its key and laid out by forces. */
export function patternOf(key) {
  const name = key.replace(/^pattern_/, "").replaceAll("_", " ");
  return PATTERNS.get(key) ?? { name, meaning: "", layout: null };
}
