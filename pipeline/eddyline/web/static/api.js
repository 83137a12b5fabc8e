import { authorisation } from "./token.js";

const TIMEOUT_MILLISECONDS = 15000;

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function ask(path, options) {
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const response = await fetch(path, { signal, ...options });
  if (response.ok) return response.json();
  if (response.status === 404) return null;
  if (response.status === 401) throw new Refusal("Signed out. Reload to sign in.", 401);
  throw new Refusal((await response.json()).error, response.status);
}

/** Null if there is no such thing. */
export const get = (path) => ask(path);

export function post(path, body) {
  const headers = { "Content-Type": "application/json", ...authorisation() };
  return ask(path, { method: "POST", headers, body: JSON.stringify(body) });
}
