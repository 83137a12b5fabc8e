import { Canvas } from "./drawing.js";
import * as format from "./format.js";
import { accountsOf } from "./patterns.js";
import { total } from "./transfers.js";

const RING = 130;

/** One arrow for all the transfers from one account to another. */
export class CaseDrawing extends Canvas {
  #ids = new Map();

  constructor(container, onAccount) {
    super(container);
    this.isFreeForm = true;
    this.graph.on("tap", "node", ({ target }) => onAccount(target.data("account")));
  }

  show(transfers, isAlerting) {
    this.#ids.clear();
    this.graph.elements().remove();
    this.#add(transfers, isAlerting);
    this.spread();
    this.fit();
  }

  /** What is drawn stays where it is, and new accounts gather on the outer side of `account`. */
  expand(account, transfers, isAlerting) {
    const { x1, y1, w, h } = this.graph.nodes().boundingBox({ includeLabels: false });
    const centre = { ...this.#node(account).position() };
    const outward = Math.atan2(centre.y - y1 - h / 2, centre.x - x1 - w / 2);
    this.graph.edges().remove();
    const added = this.#add(transfers, isAlerting).addClass("expanded");
    added.forEach((node, index) => {
      const angle = outward + ((index + 0.5) / added.length - 0.5) * Math.PI * 1.2;
      const radius = Math.max(RING, w / 5) * (1 + 0.4 * (index % Math.ceil(added.length / 10)));
      node.position({
        x: centre.x + radius * Math.cos(angle),
        y: centre.y + radius * Math.sin(angle),
      });
    });
    this.fit();
  }

  has(account) {
    return this.#ids.has(account);
  }

  mark(chosen, verdicts) {
    for (const node of this.graph.nodes()) {
      node.toggleClass("chosen", node.data("account") === chosen);
      node.toggleClass("flagged", verdicts.get(node.data("account")) === "confirmed");
    }
    this.tidy();
  }

  #node(account) {
    return this.graph.getElementById(this.#ids.get(account));
  }

  /** Gives the accounts that are new. */
  #add(transfers, isAlerting) {
    const fresh = accountsOf(transfers).filter((account) => !this.has(account));
    for (const account of fresh) this.#ids.set(account, `n${this.#ids.size}`);
    const nodes = this.graph.add(
      fresh.map((account) => ({
        data: { id: this.#ids.get(account), account, label: format.shortName(account, 16) },
        classes: "below",
      })),
    );
    const pairs = new Map();
    for (const transfer of transfers) {
      const ends = `${this.#ids.get(transfer.source)}-${this.#ids.get(transfer.target)}`;
      (pairs.get(ends) ?? pairs.set(ends, []).get(ends)).push(transfer);
    }
    const edge = ([id, legs]) => {
      const [source, target] = id.split("-");
      const label = format.roundAmount(total(legs)) + (legs.length > 1 ? ` (${legs.length})` : "");
      const data = { id, source, target, label, transfers: legs.length };
      return { data, classes: legs.some(isAlerting) ? "alerting" : "context" };
    };
    this.graph
      .add([...pairs].map(edge))
      .filter(".alerting")
      .connectedNodes()
      .addClass("alerting");
    return nodes;
  }
}
