//! Reduces values to bytes that still decide every split, so that a vector holds four times as many.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::tree::{Split, Test, category};

/// A split as a question about a code: a row goes right if `code & mask > limit`.
#[derive(Clone, Copy)]
pub struct Question {
    pub coder: u32,
    pub mask: u8,
    pub limit: u8,
}

/// Gives each row one byte, from one input.
pub struct Coder {
    input: usize,
    rule: Rule,
}

enum Rule {
    /// The code is the number of thresholds that the value exceeds.
    Rank { thresholds: Vec<f32>, missing: u8 },
    /// Each bit answers one split. The last entry stands for all further categories.
    Bits { by_category: Vec<u8>, missing: u8 },
}

/// The coders that these splits need, and each split's question.
pub fn plan(splits: &[&Split]) -> (Vec<Coder>, Vec<Question>) {
    let mut numeric = BTreeMap::<_, Vec<_>>::new();
    let mut categorical = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for (index, split) in splits.iter().enumerate() {
        match &split.left_if {
            Test::AtMost(threshold) => {
                let alike = numeric.entry((split.input, split.missing_left)).or_default();
                alike.push((*threshold, index));
            }
            Test::OneOf(set) => {
                let sets = categorical.entry(split.input).or_default();
                sets.entry((set, split.missing_left)).or_default().push(index);
            }
        }
    }

    let mut coders = Vec::new();
    let mut questions = HashMap::new();
    for ((input, missing_left), mut alike) in numeric {
        alike.sort_by(|a, b| a.0.total_cmp(&b.0));
        let by_threshold: Vec<_> = alike.chunk_by(|a, b| a.0 == b.0).collect();
        for group in by_threshold.chunks(u8::MAX.into()) {
            for (same, limit) in group.iter().zip(0..=u8::MAX) {
                let question = Question { coder: coders.len() as u32, mask: u8::MAX, limit };
                questions.extend(same.iter().map(|&(_, index)| (index, question)));
            }
            let thresholds = group.iter().map(|same| same[0].0).collect();
            let missing = if missing_left { 0 } else { u8::MAX };
            coders.push(Coder { input, rule: Rule::Rank { thresholds, missing } });
        }
    }
    for (input, sets) in categorical {
        let known = sets.keys().filter_map(|(set, _)| set.last()).max().map_or(0, |last| last + 1);
        for group in Vec::from_iter(sets.into_values()).chunks(u8::BITS as usize) {
            for (bit, same) in group.iter().enumerate() {
                let question = Question { coder: coders.len() as u32, mask: 1 << bit, limit: 0 };
                questions.extend(same.iter().map(|&index| (index, question)));
            }
            let code = |value| {
                let rights = group.iter().map(|same| !splits[same[0]].goes_left(value));
                rights.rev().fold(0, |code, right| code << 1 | u8::from(right))
            };
            let by_category = (0..=known).map(|category| code(category as f32)).collect();
            coders.push(Coder { input, rule: Rule::Bits { by_category, missing: code(f32::NAN) } });
        }
    }
    (coders, (0..splits.len()).map(|index| questions[&index]).collect())
}

impl Coder {
    /// Codes up to `ROWS` rows. `LANES` values are compared at a time, and should fill a few
    /// vector registers.
    #[inline(always)]
    pub fn code<const ROWS: usize, const LANES: usize>(
        &self,
        columns: &[&[f32]],
        rows: Range<usize>,
        codes: &mut [u8; ROWS],
    ) {
        let values = &columns[self.input][rows];
        match &self.rule {
            Rule::Rank { thresholds, missing } => {
                let (whole, rest) = values.as_chunks::<LANES>();
                let codes = codes.as_chunks_mut::<LANES>().0;
                for (values, codes) in whole.iter().zip(&mut *codes) {
                    rank(values, thresholds, *missing, codes);
                }
                if !rest.is_empty() {
                    let mut padded = [0.0; LANES];
                    padded[..rest.len()].copy_from_slice(rest);
                    rank(&padded, thresholds, *missing, &mut codes[whole.len()]);
                }
            }
            Rule::Bits { by_category, missing } => {
                for (code, &value) in codes.iter_mut().zip(values) {
                    let entry = (category(value) as usize).min(by_category.len() - 1);
                    *code = if value.is_nan() { *missing } else { by_category[entry] };
                }
            }
        }
    }
}

/// Counting beats a binary search here: it has no branches and no gathers.
#[inline(always)]
fn rank<const LANES: usize>(
    values: &[f32; LANES],
    thresholds: &[f32],
    missing: u8,
    codes: &mut [u8; LANES],
) {
    let mut ranks = [0_u32; LANES];
    for &threshold in thresholds {
        for lane in 0..LANES {
            ranks[lane] += u32::from(values[lane] > threshold);
        }
    }
    for lane in 0..LANES {
        codes[lane] = if values[lane].is_nan() { missing } else { ranks[lane] as u8 };
    }
}
