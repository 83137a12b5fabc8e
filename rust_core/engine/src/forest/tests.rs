use fastrand::Rng;
use serde_json::{Value, json};

use super::*;

const INPUTS: usize = 4;

/// Values on a grid, so that many fall exactly on a threshold.
fn on_grid(rng: &mut Rng) -> f32 {
    rng.i32(-400..400) as f32 / 4.0
}

fn grow(rng: &mut Rng, leaves: usize, nodes: &mut Vec<Value>) {
    if leaves == 1 {
        return nodes.push(json!({"value": rng.f64() - 0.5}));
    }
    let left_if = match rng.u8(..4) {
        0 => json!({"one_of": Vec::from_iter((0..rng.u32(..70)).rev().filter(|_| rng.bool()))}),
        _ => json!({"at_most": on_grid(rng)}),
    };
    let split =
        json!({"input": rng.usize(..INPUTS), "left_if": left_if, "missing_left": rng.bool()});
    nodes.push(json!({"value": rng.f64() - 0.5, "split": split}));
    let left = rng.usize(1..leaves);
    grow(rng, left, nodes);
    grow(rng, leaves - left, nodes);
}

fn random_forest(rng: &mut Rng, leaves: &[usize]) -> Forest {
    let mut trees = vec![Vec::new(); leaves.len()];
    trees.iter_mut().zip(leaves).for_each(|(nodes, &leaves)| grow(rng, leaves, nodes));
    Forest::from_json(&json!({"bias": -0.5, "trees": trees}).to_string(), INPUTS).unwrap()
}

fn random_columns(rng: &mut Rng, rows: usize) -> [Vec<f32>; INPUTS] {
    let odd = [f32::NAN, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0, f32::MAX];
    let mut value = || odd.get(rng.usize(..40)).copied().unwrap_or_else(|| on_grid(rng));
    std::array::from_fn(|_| (0..rows).map(|_| value()).collect())
}

#[test]
fn every_sweep_equals_the_walk() {
    for seed in 0..if cfg!(miri) { 1 } else { 30 } {
        let rng = &mut Rng::with_seed(seed);
        // Enough splits that one input has more thresholds than a byte can rank.
        let mut leaves = vec![1, 2, 256];
        leaves.extend((0..seed * 2).map(|_| rng.usize(1..=256)));
        let forest = random_forest(rng, &leaves);
        let (first, rows) = (rng.usize(..9), rng.usize(..700));
        let columns = random_columns(rng, first + rows);
        let columns = columns.each_ref().map(Vec::as_slice);
        let sums = |fill: &dyn Fn(&mut [f64])| {
            let mut sums = vec![f64::NAN; rows];
            fill(&mut sums);
            sums
        };
        let walked = sums(&|sums| forest.sum_leaves(&columns, first, sums));
        let sweep = forest.sweep.as_ref().unwrap();
        assert_eq!(sums(&|sums| sweep.sum_leaves(&columns, first, sums)), walked);
        assert_eq!(sums(&|sums| sweep.portably(&columns, first, sums)), walked);
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has the feature.
            assert_eq!(sums(&|sums| unsafe { sweep.with_avx2(&columns, first, sums) }), walked);
        }
    }
}

#[test]
#[cfg_attr(miri, ignore = "slow, and of safe code")]
fn threads_and_batch_sizes_change_nothing() {
    let rng = &mut Rng::with_seed(1);
    for (leaves, is_swept) in [([30, 9], true), ([30, 257], false)] {
        let forest = random_forest(rng, &leaves);
        assert_eq!(forest.sweep.is_some(), is_swept);
        let rows = 3 * ROWS_PER_TASK + 1;
        let columns = random_columns(rng, rows);
        let (mut together, mut workers) = (vec![0.0; rows], crate::workers::Workers::new(Some(3)));
        forest.score(&columns.each_ref().map(Vec::as_slice), &mut together, &workers.scheduler());
        for (row, &expected) in together.iter().enumerate() {
            let mut alone = [0.0];
            forest.score(
                &columns.each_ref().map(|column| &column[row..=row]),
                &mut alone,
                &Scheduler::alone(),
            );
            assert_eq!(alone, [expected]);
        }
    }
}

fn split(value: f64, input: usize) -> Value {
    let split = json!({"input": input, "left_if": {"at_most": 1.0}, "missing_left": true});
    json!({"value": value, "split": split})
}

fn leaf(value: f64) -> Value {
    json!({"value": value})
}

#[test]
fn a_split_is_credited_with_the_change_that_it_makes() {
    let trees = json!([
        [split(1.0, 0), leaf(0.0), split(2.0, 1), leaf(1.0), leaf(6.0)],
        [split(0.0, 0), leaf(-1.0), split(0.5, 2), leaf(-3.0), leaf(1.0)],
    ]);
    let forest = Forest::from_json(&json!({"bias": 0, "trees": trees}).to_string(), 3).unwrap();
    let columns: [&[f32]; 3] = [&[2.0], &[2.0], &[f32::NAN]];
    let expected = [(1, 4.0), (0, 1.5)].map(|(input, log_odds)| Contribution { input, log_odds });
    assert_eq!(forest.explain(&columns, 0, 5), expected);
    assert_eq!(forest.explain(&columns, 0, 1), expected[..1]);
}

#[test]
fn a_damaged_tree_is_refused() {
    for (nodes, problem) in [
        (json!([]), "one root"),
        (json!([leaf(0.0), leaf(0.0)]), "one root"),
        (json!([split(0.0, 0), leaf(0.0)]), "lacks a leaf"),
        (json!([split(0.0, 1), leaf(0.0), leaf(0.0)]), "reads an input"),
    ] {
        let error = Forest::from_json(&json!({"bias": 0, "trees": [nodes]}).to_string(), 1);
        assert!(error.err().unwrap().to_string().contains(problem));
    }
}
