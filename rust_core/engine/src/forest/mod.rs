//! Evaluation of gradient-boosted trees.
//!
//! A few rows walk down each tree (`tree`). More are taken a block at a time: their values are
//! reduced to bytes (`codes`), and then every split is applied to the whole block in vector
//! registers (`sweep`). Both add the same leaves in the same order, so they agree to the bit.

mod codes;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;

use serde::Deserialize;

use sweep::Sweep;
use tree::{Node, Tree};

use crate::workers::Scheduler;

/// Up to here, walking costs less than sweeping a block that is nearly empty.
const MOST_ROWS_TO_WALK: usize = 4;
/// Fewer would not repay waking a thread.
pub const ROWS_PER_TASK: usize = 1024;

#[derive(Debug, thiserror::Error)]
pub enum ForestError {
    #[error("{0}")]
    Syntax(#[from] serde_json::Error),
    #[error("tree {tree} {problem}")]
    Tree { tree: usize, problem: &'static str },
}

/// What one input did to one row's log-odds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contribution {
    pub input: usize,
    pub log_odds: f64,
}

#[derive(Deserialize)]
struct Stored {
    bias: f64,
    trees: Vec<Vec<Node>>,
}

/// A binary classifier. Its methods take one column an input, all of one length, with NaN for a
/// missing value. The column of an input that no split reads may be empty.
pub struct Forest {
    bias: f64,
    trees: Vec<Tree>,
    is_read: Vec<bool>,
    /// `None` when a tree has too many leaves to sweep.
    sweep: Option<Sweep>,
}

impl Forest {
    pub fn from_json(json: &str, inputs: usize) -> Result<Self, ForestError> {
        let Stored { bias, trees } = serde_json::from_str(json)?;
        let link = |(tree, nodes)| {
            Tree::new(nodes, inputs).map_err(|problem| ForestError::Tree { tree, problem })
        };
        let trees = trees.into_iter().enumerate().map(link).collect::<Result<Vec<_>, _>>()?;
        let mut is_read = vec![false; inputs];
        trees.iter().flat_map(Tree::splits).for_each(|split| is_read[split.input] = true);
        Ok(Self { bias, sweep: Sweep::new(&trees), trees, is_read })
    }

    pub fn reads(&self, input: usize) -> bool {
        self.is_read[input]
    }

    /// Fills `scores` with each row's probability.
    pub fn score(&self, columns: &[&[f32]], scores: &mut [f64], scheduler: &Scheduler) {
        let tasks = scores.chunks_mut(ROWS_PER_TASK).enumerate();
        scheduler.each(tasks, true, |(task, scores)| {
            self.score_from(task * ROWS_PER_TASK, columns, scores);
        });
    }

    /// The inputs that raised a row's log-odds the most, largest first.
    ///
    /// Each split on the row's path is credited with the change that it makes to the expected
    /// output. Unlike Shapley values, this costs no more than a walk.
    pub fn explain(&self, columns: &[&[f32]], row: usize, most: usize) -> Vec<Contribution> {
        let mut credit = vec![0.0; self.is_read.len()];
        for tree in &self.trees {
            tree.walk(columns, row, |input, change| credit[input] += change);
        }
        let raised = credit.into_iter().enumerate().filter(|&(_, log_odds)| log_odds > 0.0);
        let mut top: Vec<_> =
            raised.map(|(input, log_odds)| Contribution { input, log_odds }).collect();
        top.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
        top.truncate(most);
        top
    }

    fn score_from(&self, first_row: usize, columns: &[&[f32]], scores: &mut [f64]) {
        match &self.sweep {
            Some(sweep) if scores.len() > MOST_ROWS_TO_WALK => {
                sweep.sum_leaves(columns, first_row, scores);
            }
            _ => self.sum_leaves(columns, first_row, scores),
        }
        for score in scores {
            *score = 1.0 / (1.0 + (-self.bias - *score).exp());
        }
    }

    fn sum_leaves(&self, columns: &[&[f32]], first_row: usize, sums: &mut [f64]) {
        for (row, sum) in (first_row..).zip(sums) {
            *sum =
                self.trees.iter().fold(0.0, |sum, tree| sum + tree.walk(columns, row, |_, _| ()));
        }
    }
}
