// Users' text enters the page only through these, as text nodes: nothing is ever parsed as HTML.

import { shortName } from "./format.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const span = (className, ...children) => element("span", { className }, ...children);

/** Isolated, so that a right-to-left name cannot turn the arrow beside it round. */
export const account = (name) => element("bdi", { title: name }, shortName(name));

export function showTerms(list, terms) {
  const pair = ([term, value]) =>
    element("div", {}, element("dt", {}, term), element("dd", {}, value));
  list.replaceChildren(...terms.map(pair));
}

/** Leaves equal text alone, since a screen reader would announce it again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}
