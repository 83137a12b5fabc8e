//! The engine as a whole, against plain scans. Python's tests hold the brute force of each group.

use std::sync::Arc;

use serde_json::json;

use super::graph::Stamp;
use super::*;

const WINDOW: Micros = 300 * SECOND;
const ROWS: usize = if cfg!(miri) { 120 } else { 6000 };

fn features() -> Arc<FeatureSet> {
    let settings = json!({
        "enabled": ["cycle", "statistics", "history", "habit", "flow_cycle", "long_habit"],
        "window": WINDOW, "budget": 50, "stats_fields": [],
        "cycle_window": WINDOW, "max_cycle_length": 4, "cycle_bins": [2, 3, 4],
        "history_windows": [WINDOW], "habit_window": WINDOW, "long_habit_window": 3 * WINDOW,
        "flow_cycle_window": WINDOW, "flow_cycle_share": 0.5, "flow_cycle_bins": [2, 3],
    });
    Arc::new(FeatureSet::new(&settings.to_string(), false).unwrap())
}

struct Stream {
    sources: Vec<i64>,
    targets: Vec<i64>,
    timestamps: Vec<Micros>,
    amounts: Vec<f64>,
}

impl Stream {
    /// Account 0 is a hub.
    fn random(seed: u64, rows: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut accounts = || Vec::from_iter((0..rows).map(|_| random.i64(-40..40).max(0)));
        let (sources, targets) = (accounts(), accounts());
        let timestamps = (0..rows as i64).map(|row| row / 2 * SECOND).collect();
        let amounts = (0..rows).map(|_| random.i32(1..9).into()).collect();
        Self { sources, targets, timestamps, amounts }
    }

    fn batch(&self, rows: std::ops::Range<usize>) -> Transfers<'_> {
        Transfers {
            ids: None,
            sources: Names::Numbers(&self.sources[rows.clone()]),
            targets: Names::Numbers(&self.targets[rows.clone()]),
            timestamps: &self.timestamps[rows.clone()],
            amounts: &self.amounts[rows.clone()],
            values: &self.amounts[rows],
            fields: Vec::new(),
        }
    }

    /// The bits of each row's features.
    fn compute(&self, threads: usize, batch_size: usize, layout: Layout) -> Vec<Vec<u32>> {
        let (mut engine, mut all) = (Engine::new(features(), Some(threads), 0, 0), Vec::new());
        let width = engine.window().features.columns.len();
        for first in (0..self.amounts.len()).step_by(batch_size) {
            let batch = self.batch(first..self.amounts.len().min(first + batch_size));
            let Computed { features, stride, .. } =
                engine.transform(&batch, layout, &|_| false).unwrap();
            let cell = |row: usize, column: usize| match layout {
                Layout::RowMajor => features[row * stride + column].to_bits(),
                Layout::ColumnMajor => features[column * stride + row].to_bits(),
            };
            all.extend(
                batch.rows().map(|row| (0..width).map(|column| cell(row, column)).collect()),
            );
        }
        all
    }
}

#[test]
fn features_equal_a_scan_in_any_batches_threads_and_layout() {
    let stream = Stream::random(1, ROWS);
    let expected = stream.compute(1, 1, Layout::RowMajor);
    assert!(stream.compute(3, ROWS, Layout::ColumnMajor) == expected);
    assert!(cfg!(miri) || stream.compute(2, 333, Layout::RowMajor) == expected);

    let features = features();
    let Stream { sources, targets, timestamps, amounts } = &stream;
    for (row, cells) in expected.iter().enumerate() {
        let cell = |name: &str| {
            let column = features.columns.iter().position(|(_, column)| column.name == name);
            f32::from_bits(cells[column.unwrap()])
        };
        let window = timestamps.partition_point(|&time| time < timestamps[row] - WINDOW)..=row;
        let paid = window.clone().filter(|&other| sources[other] == sources[row]);
        assert_eq!(cell("source_out_amount_sum"), paid.map(|n| amounts[n] as f32).sum::<f32>());
        let is_return = |n: usize| (sources[n], targets[n]) == (targets[row], sources[row]);
        let is_ring = sources[row] != targets[row] && window.into_iter().any(is_return);
        // The budget may hide a ring, and never invents one.
        assert!(cell("cycle_2") <= f32::from(is_ring));
    }
}

#[test]
#[cfg_attr(miri, ignore = "it takes a hundred thousand transfers")]
fn a_full_graph_refuses_a_batch_whole() {
    let most = Stamp::MOST_HELD as usize;
    let stream = Stream { timestamps: vec![0; most + 1], ..Stream::random(2, most + 1) };
    let mut engine = Engine::new(features(), Some(1), 0, 0);
    engine.insert(&stream.batch(0..most - 1)).unwrap();
    assert_eq!(engine.insert(&stream.batch(most - 1..most + 1)), Err(EngineError::Full));
    assert_eq!(engine.window().retained().end, most as u64 - 1);
    engine.insert(&stream.batch(most - 1..most)).unwrap();
}

#[test]
fn a_cut_frame_is_refused() {
    let mut engine = Engine::new(features(), Some(1), 0, 0);
    engine.insert(&Stream::random(3, 20).batch(0..20)).unwrap();
    let (frozen, mut restored) = (engine.window().freeze(), Engine::new(features(), Some(2), 0, 0));
    for frame in std::iter::from_fn(|| frozen.next_frame()) {
        restored.restore_frame(&frame).unwrap();
        assert!(restored.restore_frame(&frame[..frame.len() - 1]).is_err());
    }
    assert_eq!(restored.window().accounts(), engine.window().accounts());
}
