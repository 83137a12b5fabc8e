//! Pass-through flow: money that comes into an account and soon leaves it, nearly whole.

use crate::stream::config::Flow;
use crate::stream::graph::{Account, Direction, Entry, Record, Stamp, View};
use crate::stream::{Micros, seconds};

pub const COLUMNS: [&str; 5] = ["count", "ratio", "delay", "chain_depth", "chain_duration"];

/// Only an account's latest incoming transfers are candidates, so that a hub costs no more.
const CANDIDATES: usize = 256;
const DEEPEST_CHAIN: usize = 10;
const NAN: f32 = f32::NAN;

/// A transfer, as the end of a chain.
#[derive(Clone, Copy)]
pub struct Hop {
    pub stamp: Stamp,
    source: Account,
    time: Micros,
    value: f64,
}

impl Hop {
    /// A transfer to oneself is none.
    fn of(&Record { time, value, source, target }: &Record, stamp: Stamp) -> Option<Self> {
        (source != target).then_some(Self { stamp, source, time, value })
    }
}

/// Of the transfers that a hop carries on: how many they are, and the one closest in amount.
struct Carried {
    count: usize,
    closest: Hop,
}

/// The flow features of several transfers. Their chains are followed abreast, a hop at a time, so
/// that the cache misses overlap.
#[derive(Default)]
pub struct Chains {
    /// By transfer, then flow.
    features: Vec<[f32; 5]>,
    /// For each chain that goes on: the place of its features, and its earliest hop so far.
    going: Vec<(usize, Hop)>,
}

impl Chains {
    /// `view_of` gives the graph at each of `transfers`, by its place among them.
    pub fn follow<'g>(
        &mut self,
        transfers: &[Record],
        view_of: impl Fn(usize) -> View<'g>,
        flows: &[Flow],
    ) {
        self.features.clear();
        self.features.resize(transfers.len() * flows.len(), [0.0, NAN, NAN, 0.0, NAN]);
        self.going.clear();
        for (row, transfer) in transfers.iter().enumerate() {
            if let Some(hop) = Hop::of(transfer, view_of(row).stamp) {
                self.going.extend((0..flows.len()).map(|flow| (row * flows.len() + flow, hop)));
            }
        }
        for depth in 1..=DEEPEST_CHAIN {
            view_of(0).prefetch(Direction::In, self.going.iter().map(|(_, hop)| hop.source), 9);
            self.going.retain_mut(|(place, hop)| {
                let (row, flow) = (*place / flows.len(), &flows[*place % flows.len()]);
                let Some(Carried { count, closest }) = carried_by(view_of(row), *hop, flow) else {
                    return false;
                };
                view_of(row).prefetch_sides(closest.source);
                let (transfer, features) = (&transfers[row], &mut self.features[*place]);
                let delay = seconds(transfer.time - closest.time) as f32;
                if depth == 1 {
                    let ratio = (transfer.value / closest.value) as f32;
                    features[..3].copy_from_slice(&[count as f32, ratio, delay]);
                }
                features[3..].copy_from_slice(&[depth as f32, delay]);
                *hop = closest;
                true
            });
        }
    }

    /// The `COLUMNS` of each of so many `flows`, for the transfer at that place.
    pub fn features(&self, row: usize, flows: usize) -> &[f32] {
        self.features[row * flows..][..flows].as_flattened()
    }
}

/// The earlier hops of the chain that ends in `transfer`, newest first.
pub fn chain(view: View, transfer: &Record, flow: &Flow) -> impl Iterator<Item = Hop> {
    let earlier = move |hop: &Hop| Some(carried_by(view, *hop, flow)?.closest);
    std::iter::successors(Hop::of(transfer, view.stamp), earlier).skip(1).take(DEEPEST_CHAIN)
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
