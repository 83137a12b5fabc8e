//! Pass-through flow: money that comes into an account and soon leaves it, nearly whole.

use serde::Deserialize;

use crate::stream::graph::{Account, Direction, Entry, Record, Stamp, View};
use crate::stream::group::{
    Column, Evidence, Group, Kind, Needs, Row, Setting, Task, duration_name,
};
use crate::stream::search::Searcher;
use crate::stream::{Micros, seconds};

const COLUMNS: [(&str, &str); 5] = [
    ("count", "Receipts that this transfer could be passing on"),
    ("ratio", "Share of a receipt that is passed on"),
    ("delay", "Seconds that the money stayed with the sender"),
    ("chain_depth", "Accounts that the money has passed through"),
    ("chain_duration", "Seconds that the money has been on its way"),
];

/// Only an account's latest incoming transfers are candidates, so that a hub costs no more.
const CANDIDATES: usize = 256;
pub const DEEPEST_CHAIN: usize = 10;
const NAN: f32 = f32::NAN;

#[derive(Deserialize)]
pub struct Flow {
    flows: Vec<Rule>,
    chain_window: Micros,
}

/// What counts as passing a receipt on.
#[derive(Deserialize)]
struct Rule {
    least_share: f64,
    window: Micros,
}

impl Group for Flow {
    const SETTINGS: &[Setting] = &[
        Setting {
            name: "flows",
            kind: Kind::Flows,
            default: "0.9:3d,0.7:7d",
            help: "The least share of a receipt that is passed on, and within what time.",
        },
        Setting::window("chain_window", "30d", "How far back a chain of flows goes."),
    ];
    type Scratch = Chains;

    fn check(&self) -> Result<(), String> {
        self.flows.iter().find(|rule| rule.window > self.chain_window).map_or(Ok(()), |rule| {
            let window = duration_name(rule.window);
            Err(format!("a flow's window of {window} is longer than chain_window"))
        })
    }

    fn columns(&self) -> Vec<Column> {
        self.flows.iter().flat_map(|rule| rule_columns(rule.least_share, rule.window)).collect()
    }

    fn needs(&self) -> Needs {
        Needs { retention: self.chain_window, has_evidence: true, ..Needs::default() }
    }

    fn prepare(&self, task: &Task, chains: &mut Chains) {
        chains.follow(task.transfers, |place| task.view(place, self.chain_window), &self.flows);
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, chains: &mut Chains, out: &mut [f32]) {
        out.copy_from_slice(&chains.features.as_flattened()[row.place * out.len()..][..out.len()]);
    }

    /// The strictest rule that finds a chain tells the most.
    fn evidence(&self, row: &Row, _: &mut Searcher, _: &mut Chains, evidence: &mut Evidence) {
        let hops = |rule| Vec::from_iter(chain(row.within(self.chain_window), row.transfer, rule));
        if let Some(hops) = self.flows.iter().map(hops).find(|hops| !hops.is_empty()) {
            evidence.add("chain", hops.iter().rev().map(|hop| hop.stamp));
        }
    }
}

pub fn rule_columns(least_share: f64, window: Micros) -> [Column; 5] {
    let (share, window) = (percent(least_share), duration_name(window));
    COLUMNS.map(|(name, label)| {
        let label = format!("{label} ({share}% or more passed on within {window})");
        Column::new(format!("flow_{share}_{window}_{name}"), label)
    })
}

/// To six significant digits, as C's `%g` writes it.
fn percent(share: f64) -> String {
    let rounded: f64 = format!("{:.5e}", share * 100.0).parse().expect("it is a number");
    match format!("{rounded:e}").split_once("e-") {
        Some((digits, exponent)) if rounded < 1e-4 => format!("{digits}e-{exponent:0>2}"),
        _ => rounded.to_string(),
    }
}

/// A transfer, as the end of a chain.
#[derive(Clone, Copy)]
struct Hop {
    stamp: Stamp,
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

/// The flow features of several transfers. Their chains are followed in turns, a hop at a time,
/// so that the cache misses overlap.
#[derive(Default)]
pub struct Chains {
    /// By transfer, then flow.
    features: Vec<[f32; 5]>,
    /// For each chain that goes on: the place of its features, and its earliest hop so far.
    going: Vec<(usize, Hop)>,
}

impl Chains {
    /// `view_of` gives the graph at each of `transfers`, by its place among them.
    fn follow<'g>(
        &mut self,
        transfers: &[Record],
        view_of: impl Fn(usize) -> View<'g>,
        flows: &[Rule],
    ) {
        self.features.clear();
        self.features.resize(transfers.len() * flows.len(), [0.0, NAN, NAN, 0.0, NAN]);
        self.going.clear();
        for (row, transfer) in transfers.iter().enumerate() {
            if let Some(hop) = Hop::of(transfer, view_of(row).stamp) {
                self.going.extend((0..flows.len()).map(|flow| (row * flows.len() + flow, hop)));
            }
        }
        let lookahead = if view_of(0).graph.adjacency.is_large() { 32 } else { 9 };
        for depth in 1..=DEEPEST_CHAIN {
            view_of(0).prefetch(
                Direction::In,
                self.going.iter().map(|(_, hop)| hop.source),
                lookahead,
            );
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
}

/// The earlier hops of the chain that ends in `transfer`, newest first.
fn chain(view: View, transfer: &Record, flow: &Rule) -> impl Iterator<Item = Hop> {
    let earlier = move |hop: &Hop| Some(carried_by(view, *hop, flow)?.closest);
    std::iter::successors(Hop::of(transfer, view.stamp), earlier).skip(1).take(DEEPEST_CHAIN)
}

fn carried_by(view: View, hop: Hop, flow: &Rule) -> Option<Carried> {
    let view = View { stamp: hop.stamp, since: view.since.max(hop.time - flow.window), ..view };
    let incoming = view.span_up_to(CANDIDATES, Direction::In, hop.source).transfers();
    // A little wide, so that only the division decides at the edge.
    let most = Some(hop.value / flow.least_share * (1.0 + 1e-9)).filter(|_| hop.value > 0.0)?;
    let is_carried = |entry: &&Entry| {
        entry.has_value_within(hop.value, most)
            && hop.value / entry.value >= flow.least_share
            && !entry.is_loop()
    };
    let mut carried = incoming.iter().rev().take(CANDIDATES).filter(is_carried);
    let newest = carried.next()?;
    let (count, closest) = carried.fold((1, newest), |(count, closest), entry| {
        (count + 1, if entry.value < closest.value { entry } else { closest })
    });
    let Entry { stamp, other: source, time, value, .. } = *closest;
    Some(Carried { count, closest: Hop { stamp, source, time, value } })
}
