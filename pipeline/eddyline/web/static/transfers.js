// Sums over transfers, for a case and for an account.

import { sortableTime } from "./format.js";

/** An id may be used again, but not at the same time. */
export const keyOf = ({ id, timestamp }) => `${sortableTime(timestamp)} ${id}`;

export const distinct = (transfers) => [...new Map(transfers.map((t) => [keyOf(t), t])).values()];

export const inTimeOrder = (transfers) =>
  transfers
    .map((transfer) => [sortableTime(transfer.timestamp), transfer])
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([, transfer]) => transfer);

export const total = (transfers) => transfers.reduce((sum, { amount }) => sum + (amount ?? 0), 0);

/** What each account received and sent, the busiest first. */
export function balances(transfers) {
  const accounts = new Map();
  const of = (name) =>
    accounts.get(name) ?? accounts.set(name, { name, received: 0, sent: 0 }).get(name);
  for (const { source, target, amount } of transfers) {
    of(source).sent += amount ?? 0;
    of(target).received += amount ?? 0;
  }
  return [...accounts.values()].sort((a, b) => b.received + b.sent - a.received - a.sent);
}

/** The latest verdict on each transfer, by its key, and on each account, by its name. */
export function standing(verdicts) {
  const latest = (subject, key) =>
    new Map(verdicts.filter((v) => v[subject]).map((v) => [key(v[subject]), v.verdict]));
  return { transfers: latest("transfer", keyOf), accounts: latest("account", String) };
}
