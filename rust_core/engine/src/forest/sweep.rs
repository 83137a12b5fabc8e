//! Takes a block of rows through a tree without a branch.
//!
//! Leaves are numbered from the left, and each row holds the first leaf that it can still reach.
//! Splits are visited parents first. The rows at a split are then exactly those that hold its
//! first leaf, and those that go right move on to the first leaf of its right subtree. That is a
//! few byte operations a split, in loops that the compiler turns into vector code for any CPU.

use super::codes::{self, Coder, Question};
use super::tree::Tree;

const MOST_LEAVES: usize = 1 << u8::BITS;

struct Step {
    question: Question,
    first_leaf: u8,
    first_right_leaf: u8,
}

struct SweptTree {
    steps: Vec<Step>,
    /// Padded, so that indexing by a byte needs no check.
    leaves: Box<[f64; MOST_LEAVES]>,
}

pub struct Sweep {
    coders: Vec<Coder>,
    trees: Vec<SweptTree>,
}

impl Sweep {
    /// `None` if a byte cannot number some tree's leaves.
    pub fn new(trees: &[Tree]) -> Option<Self> {
        let splits: Vec<_> = trees.iter().flat_map(Tree::splits).collect();
        let (coders, questions) = codes::plan(&splits);
        let mut questions = questions.into_iter();
        let trees = trees.iter().map(|tree| SweptTree::new(tree, &mut questions));
        Some(Self { coders, trees: trees.collect::<Option<_>>()? })
    }

    /// Fills `sums` with the sum of the leaves of each row from `first_row` on.
    pub fn sum_leaves(&self, columns: &[&[f32]], first_row: usize, sums: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512bw") {
            // SAFETY: the CPU has the feature.
            return unsafe { self.with_avx512(columns, first_row, sums) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has the feature.
            return unsafe { self.with_avx2(columns, first_row, sums) };
        }
        self.portably(columns, first_row, sums);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw")]
    pub fn with_avx512(&self, columns: &[&[f32]], first_row: usize, sums: &mut [f64]) {
        // Wide blocks hide the latency of one step behind the next; narrow ones waste less.
        let (wide, rest) = sums.split_at_mut(sums.len() / 256 * 256);
        self.in_blocks::<256, 64>(columns, first_row, wide);
        self.in_blocks::<128, 64>(columns, first_row + wide.len(), rest);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    pub fn with_avx2(&self, columns: &[&[f32]], first_row: usize, sums: &mut [f64]) {
        self.in_blocks::<128, 32>(columns, first_row, sums);
    }

    pub fn portably(&self, columns: &[&[f32]], first_row: usize, sums: &mut [f64]) {
        self.in_blocks::<64, 32>(columns, first_row, sums);
    }

    #[inline(always)]
    fn in_blocks<const ROWS: usize, const LANES: usize>(
        &self,
        columns: &[&[f32]],
        first_row: usize,
        sums: &mut [f64],
    ) {
        if sums.is_empty() {
            return;
        }
        let mut codes = vec![Aligned([0; ROWS]); self.coders.len()];
        for (first, sums) in (first_row..).step_by(ROWS).zip(sums.chunks_mut(ROWS)) {
            for (coder, codes) in self.coders.iter().zip(&mut codes) {
                coder.code::<ROWS, LANES>(columns, first..first + sums.len(), &mut codes.0);
            }
            sums.fill(0.0);
            for tree in &self.trees {
                let reached = tree.leaves_reached(&codes);
                for (sum, &leaf) in sums.iter_mut().zip(&reached) {
                    *sum += tree.leaves[usize::from(leaf)];
                }
            }
        }
    }
}

/// Keeps each vector load within one cache line.
#[derive(Clone)]
#[repr(align(64))]
struct Aligned<const ROWS: usize>([u8; ROWS]);

impl SweptTree {
    fn new(tree: &Tree, questions: &mut impl Iterator<Item = Question>) -> Option<Self> {
        let mut leaves = Vec::new();
        let mut first_leaves = Vec::new();
        for node in &tree.nodes {
            first_leaves.push(u8::try_from(leaves.len()).ok()?);
            leaves.extend(node.split.is_none().then_some(node.value));
        }
        let step = |(node, &first_leaf): (&super::Node, _)| {
            let first_right_leaf = first_leaves[node.split.as_ref()?.right];
            Some(Step { question: questions.next()?, first_leaf, first_right_leaf })
        };
        let steps = tree.nodes.iter().zip(&first_leaves).filter_map(step).collect();
        leaves.resize(MOST_LEAVES, 0.0);
        Some(Self { steps, leaves: leaves.try_into().ok()? })
    }

    #[inline(always)]
    fn leaves_reached<const ROWS: usize>(&self, codes: &[Aligned<ROWS>]) -> [u8; ROWS] {
        let mut reached = [0; ROWS];
        for &Step { question, first_leaf, first_right_leaf } in &self.steps {
            let codes = &codes[question.coder as usize].0;
            for row in 0..ROWS {
                let goes_right = codes[row] & question.mask > question.limit;
                let moves = (reached[row] == first_leaf) & goes_right;
                reached[row] = if moves { first_right_leaf } else { reached[row] };
            }
        }
        reached
    }
}
