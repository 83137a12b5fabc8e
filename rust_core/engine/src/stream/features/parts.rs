//! Where each group lies in a *reading*: what a lane notes of one account at one transfer.

use std::ops::Range;

use super::{habit, history};
use crate::stream::{Config, stats};

/// A part that has both directions has the outgoing one first.
pub struct Parts {
    pub statistics: Range<usize>,
    pub history: Range<usize>,
    /// Only the source's reading fills this in.
    pub pair: Range<usize>,
    pub smallest: Range<usize>,
    /// Of the list that the transfer joins.
    pub comparisons: Range<usize>,
    pub width: usize,
}

impl Parts {
    pub fn of(config: &Config) -> Self {
        let mut width = 0;
        let mut next = |is_wanted: bool, len: usize| {
            let start = width;
            width += if is_wanted { len } else { 0 };
            start..width
        };
        Self {
            statistics: next(config.statistics.is_some(), 2 * stats::WIDTH),
            history: next(true, 2 * history::account_columns(&config.history).len()),
            pair: next(config.pairs.is_some(), 2 * history::PAIR_COLUMNS.len()),
            smallest: next(config.habit.is_some(), 2),
            comparisons: next(config.habit.is_some(), habit::COMPARISONS.len()),
            width,
        }
    }

    /// A further field has statistics alone.
    pub fn of_field(config: &Config) -> Self {
        Self::of(&Config { statistics: config.statistics, ..Config::default() })
    }

    /// Whether any part is of the account's past, without the transfer itself.
    pub fn has_recalled(&self) -> bool {
        self.width > self.statistics.end
    }
}
