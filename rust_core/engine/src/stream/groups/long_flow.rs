//! Pass-through flow over more days than transfers are held, from a summary of each account's
//! latest receipts. Each receipt carries the length and the age of the chain that led to it.

use serde::Deserialize;

use super::flow::{DEEPEST_CHAIN, rule_columns};
use crate::stream::graph::Direction;
use crate::stream::group::{Column, Group, Kind, Needs, Passage, Row, Setting};
use crate::stream::search::Searcher;
use crate::stream::summary::{LATEST, Shape};
use crate::stream::{Micros, SECOND, feature};

/// A chain is stored as its depth in these low bits, and above them its duration in seconds.
const DEPTH_BITS: u32 = 4;
const LONGEST_WINDOW: Micros = 300 * 86_400 * SECOND;
const NAN: f32 = f32::NAN;

#[derive(Deserialize)]
pub struct LongFlow {
    #[serde(rename = "long_flow_window")]
    window: Micros,
    #[serde(rename = "long_flow_share")]
    least_share: f64,
}

impl Group for LongFlow {
    const SETTINGS: &[Setting] = &[
        Setting::window(
            "long_flow_window",
            "7d",
            "How long a summarised receipt can be passed on.",
        ),
        Setting {
            name: "long_flow_share",
            kind: Kind::Share,
            default: "0.7",
            help: "The least share of such a receipt that counts as passing it on.",
        },
    ];
    type Scratch = ();

    fn check(&self) -> Result<(), String> {
        let fits = self.window <= LONGEST_WINDOW;
        fits.then_some(()).ok_or_else(|| "long_flow_window must be at most 300d".into())
    }

    fn columns(&self) -> Vec<Column> {
        rule_columns(self.least_share, self.window).map(|column| column.prefixed("long")).into()
    }

    fn needs(&self) -> Needs {
        // The second, the amount and the chain.
        let shape = Shape::by_seconds(3, LATEST, self.window);
        let passes_on_for = Some(DEEPEST_CHAIN as Micros * shape.horizon());
        Needs { reading: 5, summary: Some(shape), passes_on_for, ..Needs::default() }
    }

    #[inline]
    fn pass_on(&self, passage: &mut Passage, reading: Option<&mut [f32]>) {
        let ((shape, now), transfer) = (passage.tick(), passage.transfer);
        let (value, is_loop) = (feature(transfer.value), transfer.source == transfer.target);
        let [seconds, amounts, chains] = passage.source(Direction::In).rows(&shape, now);
        let (mut features, mut chain) = ([0.0, NAN, NAN, 0.0, NAN], 0);
        if let Some((count, closest)) = self.carried(value, amounts).filter(|_| !is_loop) {
            let delay = (now as u32).wrapping_sub(seconds[closest]);
            let depth = (chains[closest] % (1 << DEPTH_BITS) + 1).min(DEEPEST_CHAIN as u32);
            // Where the deepest chains began is past any horizon, so they have no duration.
            let duration =
                (depth < DEEPEST_CHAIN as u32).then(|| (chains[closest] >> DEPTH_BITS) + delay);
            chain = duration.unwrap_or(0) << DEPTH_BITS | depth;
            let (ratio, duration) =
                (value / f32::from_bits(amounts[closest]), duration.map_or(NAN, |d| d as f32));
            features = [count as f32, ratio, delay as f32, depth as f32, duration];
        }
        reading.into_iter().for_each(|reading| reading.copy_from_slice(&features));
        if !is_loop {
            passage.target_mut(Direction::In).append(&shape, now, &[value.to_bits(), chain], None);
        }
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        out.copy_from_slice(row.readings()[0]);
    }
}

impl LongFlow {
    /// How many of the receipts `value` can be passing on, and the row of the closest in amount:
    /// of equals, the newest.
    #[inline]
    fn carried(&self, value: f32, amounts: &[u32]) -> Option<(usize, usize)> {
        let least = Some(value.to_bits()).filter(|_| value > 0.0)?;
        let most = feature(f64::from(value) / self.least_share).to_bits();
        // Positive floats sort as their bits do, and any other amount wraps to beyond `most`.
        let excesses = amounts.iter().map(|amount| amount.wrapping_sub(least));
        let count = excesses.clone().filter(|&excess| excess <= most - least).count();
        let smallest = (count > 0).then(|| excesses.clone().min())??;
        Some((count, excesses.clone().rposition(|excess| excess == smallest)?))
    }
}
