//! Pass-through flow: money that comes into an account and soon leaves it, nearly whole.

use crate::stream::config::Flow;
use crate::stream::graph::{Account, Direction, Entry, Record, Stamp, View};
use crate::stream::{Micros, seconds};

pub const COLUMNS: [&str; 5] = ["count", "ratio", "delay", "chain_depth", "chain_duration"];

/// Only an account's latest incoming transfers are candidates, so that a hub costs no more.
const CANDIDATES: usize = 256;
const DEEPEST_CHAIN: usize = 10;

/// A transfer, as the end of a chain.
#[derive(Clone, Copy)]
pub struct Hop {
    pub stamp: Stamp,
    source: Account,
    time: Micros,
    value: f64,
}

/// Of the transfers that a hop carries on: how many they are, and the one closest in amount.
struct Carried {
    count: usize,
    closest: Hop,
}

pub fn describe(view: View, transfer: &Record, flow: &Flow) -> [f32; 5] {
    let mut steps = steps_back(view, transfer, flow);
    let Some(Carried { count, closest }) = steps.next() else {
        return [0.0, f32::NAN, f32::NAN, 0.0, f32::NAN];
    };
    let (depth, first) = steps.fold((1, closest), |(depth, _), step| (depth + 1, step.closest));
    let before = |hop: Hop| seconds(transfer.time - hop.time) as f32;
    [
        count as f32,
        (transfer.value / closest.value) as f32,
        before(closest),
        depth as f32,
        before(first),
    ]
}

/// The earlier hops of the chain that ends in `transfer`, newest first.
pub fn chain(view: View, transfer: &Record, flow: &Flow) -> impl Iterator<Item = Hop> {
    steps_back(view, transfer, flow).map(|step| step.closest)
}

fn steps_back(view: View, transfer: &Record, flow: &Flow) -> impl Iterator<Item = Carried> {
    let Record { time, value, source, target } = *transfer;
    let mut hop = (source != target).then_some(Hop { stamp: view.stamp, source, time, value });
    let step = move || {
        let step = carried_by(view, hop.take()?, flow)?;
        hop = Some(step.closest);
        Some(step)
    };
    std::iter::from_fn(step).take(DEEPEST_CHAIN)
}

fn carried_by(view: View, hop: Hop, flow: &Flow) -> Option<Carried> {
    let view = View { stamp: hop.stamp, since: view.since.max(hop.time - flow.window), ..view };
    let incoming = view.span(Direction::In, hop.source).transfers();
    let is_carried = |entry: &&Entry| {
        (hop.value <= entry.value)
            & (hop.value / entry.value >= flow.least_share)
            & !entry.is_loop()
    };
    let mut carried = incoming.iter().rev().take(CANDIDATES).filter(is_carried);
    let newest = carried.next().filter(|_| hop.value > 0.0)?;
    let (count, closest) = carried.fold((1, newest), |(count, closest), entry| {
        (count + 1, if entry.value < closest.value { entry } else { closest })
    });
    let Entry { stamp, other: source, time, value, .. } = *closest;
    Some(Carried { count, closest: Hop { stamp, source, time, value } })
}
