// Gives verdicts, and shows who decided what.

import { post } from "./api.js";
import { account, byId, element, setText, span } from "./dom.js";
import * as format from "./format.js";
import { keepToken } from "./token.js";

const NAME_KEY = "eddyline-name";

const form = byId("verdict");
const { note, by, token, about } = form.elements;
let subjects = {};

by.value = localStorage.getItem(NAME_KEY) ?? "";

/** `choices` has, for each thing that can be judged, its label and the verdicts' subjects. */
export function offerVerdicts(caseId, choices) {
  if (form.dataset.case !== caseId) {
    note.value = "";
    setText(byId("verdict-notice"), "");
  }
  form.dataset.case = caseId;
  const options = Object.entries(choices).map(([key, { label }]) => new Option(label, key));
  const chosen = about.value;
  about.replaceChildren(...options);
  if (chosen in choices) about.value = chosen;
  subjects = choices;
}

export function showWhoJudges({ takes_verdicts: isTaken, user }) {
  form.querySelector("fieldset").disabled = !isTaken;
  if (!isTaken) setText(byId("verdict-notice"), "To give verdicts, start with --verdicts FILE.");
  by.readOnly = Boolean(user);
  if (user) by.value = user;
}

/** Verdicts that were given in one go are one line. The newest comes first. */
export function showDecisions(verdicts) {
  const decisions = new Map();
  for (const each of verdicts) {
    const key = JSON.stringify([each.verdict, each.by, each.at, each.note, each.account]);
    decisions.set(key, { ...each, count: (decisions.get(key)?.count ?? 0) + 1 });
  }
  const line = ({ verdict, account: name, count, by, at, note }) =>
    element(
      "li",
      {},
      span("", span(`status ${verdict}`, verdict), " ", name ? account(name) : format.counted(count, "transfer")),
      span("detail", at ? format.fullTime(at) : ""),
      span("note", element("bdi", {}, by ?? "Unnamed"), ...(note ? [": ", element("bdi", {}, note)] : [])),
    );
  byId("decisions").replaceChildren(...[...decisions.values()].reverse().map(line));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const common = {
    verdict: event.submitter.value,
    case: form.dataset.case,
    note: note.value || null,
    by: by.value || null,
  };
  if (token.value) keepToken(token.value);
  if (!by.readOnly) localStorage.setItem(NAME_KEY, by.value);
  setText(byId("verdict-notice"), "Saving…");
  try {
    await post("verdicts", subjects[about.value].subjects.map((each) => ({ ...common, ...each })));
    [note.value, token.value, token.hidden] = ["", "", true];
    setText(byId("verdict-notice"), "Saved.");
  } catch (error) {
    token.hidden = error.status !== 401;
    const why = token.hidden ? error.message : "a verdict needs the server's token";
    setText(byId("verdict-notice"), `Not saved: ${why}`);
  }
});

// Enter in a field must not confirm a case.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input, select")) event.preventDefault();
});
