//! All accounts' lists in one direction. A lane applies a batch in order, and so sees each
//! account exactly as it stood at each transfer.

use super::features::{habit, history};
use super::graph::{Account, Direction, Horizon, Record, Side, Stamp, prefetch};
use super::stats::{self, Statistics};
use super::{Config, Micros};

/// Larger values count as this. It is far past float32, and keeps the moments finite.
const LARGEST_VALUE: f64 = 1e78;
/// How many transfers ahead a list's entries are fetched. Its header is fetched twice as far.
const LOOKAHEAD: usize = 4;

/// Consecutive transfers on their way into the lanes.
pub struct Arrivals<'a> {
    pub first_sequence: u64,
    pub records: &'a [Record],
    pub fields: &'a [&'a [f64]],
    pub horizon: Horizon,
    pub account_bound: usize,
    pub describe: bool,
}

pub struct Lane {
    direction: Direction,
    /// The further numeric field whose values this lane holds in place of the amounts.
    field: Option<usize>,
    sides: Vec<Side>,
    /// For each of the last arrivals, the statistics of its source and of its target.
    statistics: Vec<[Statistics; 2]>,
    /// For each, what `recall` found, in the parts that `recalled_widths` gives.
    recalled: Vec<f32>,
}

impl Lane {
    pub fn new(direction: Direction, field: Option<usize>) -> Self {
        Self { direction, field, sides: Vec::new(), statistics: Vec::new(), recalled: Vec::new() }
    }

    pub fn sides(&self) -> &[Side] {
        &self.sides
    }

    pub fn statistics(&self, row: usize) -> &[Statistics; 2] {
        &self.statistics[row]
    }

    /// The history of the source, of the target and of the pair; then the smallest amount of the
    /// source and of the target, and the habits of this lane's own end.
    pub fn recalled_widths(config: &Config) -> [usize; 6] {
        let account = history::account_columns(&config.history).len();
        let pair = config.pairs.map_or(0, |_| history::PAIR_COLUMNS.len());
        let habits = usize::from(config.habit.is_some());
        [account, account, pair, habits, habits, habits * habit::COMPARISONS.len()]
    }

    pub fn recalled(&self, row: usize, width: usize) -> &[f32] {
        &self.recalled[row * width..][..width]
    }

    pub fn free(&mut self, account: Account) {
        self.sides[account as usize] = Side::default();
    }

    pub fn apply(&mut self, arrivals: &Arrivals, config: &Config) {
        self.sides.resize_with(arrivals.account_bound, Side::default);
        self.statistics.clear();
        self.recalled.clear();
        let reach =
            if config.habit.is_some() || !config.history.is_empty() { habit::LATEST } else { 3 };
        for (row, transfer) in arrivals.records.iter().enumerate() {
            self.look_ahead(&arrivals.records[row..], reach);
            let accounts = [transfer.source, transfer.target].map(|account| account as usize);
            let value = self.field.map_or(transfer.value, |field| arrivals.fields[field][row]);
            // Adding zero turns a negative zero, which would sort apart, into a plain one.
            let value = value.clamp(-LARGEST_VALUE, LARGEST_VALUE) + 0.0;
            if self.field.is_none() {
                self.recall(transfer, value, config);
            }
            if !value.is_nan() {
                let (owner, other) = self.direction.ends(transfer);
                let at = (Stamp::of(arrivals.first_sequence + row as u64), transfer.time);
                self.sides[owner as usize].push(owner, other, at, value, arrivals.horizon);
            }
            if let Some(window) = config.statistics {
                self.describe(accounts, transfer.time, window, arrivals.describe);
            }
            for account in accounts {
                self.sides[account].trim(arrivals.horizon);
            }
        }
    }

    /// History is of earlier transfers only, so it is read before this one goes in.
    #[inline]
    fn recall(&mut self, transfer: &Record, value: f64, config: &Config) {
        let (now, out) = (transfer.time, &mut self.recalled);
        if !config.history.is_empty() {
            for account in [transfer.source, transfer.target] {
                history::of_account(
                    &mut self.sides[account as usize],
                    now,
                    value,
                    &config.history,
                    out,
                );
            }
        }
        if let Some(window) = config.pairs {
            history::of_pair(
                &mut self.sides[transfer.source as usize],
                transfer.target,
                now,
                window,
                out,
            );
        }
        if let Some(window) = config.habit {
            let latest =
                |account| habit::latest(self.sides[account as usize].entries(), now - window);
            out.extend([transfer.source, transfer.target].map(latest).map(habit::smallest));
            out.extend(habit::compare(now, value, latest(self.direction.ends(transfer).0)));
        }
    }

    /// Trackers move on whether or not the row is wanted, so that every replica rounds alike.
    #[inline]
    fn describe(&mut self, accounts: [usize; 2], now: Micros, window: Micros, is_wanted: bool) {
        let both = accounts.map(|account| {
            let recent = stats::statistics(self.sides[account].tracked(), now - window);
            if is_wanted { recent.describe(now) } else { Statistics::EMPTY }
        });
        self.statistics.push(both);
    }

    #[inline]
    fn look_ahead(&self, coming: &[Record], reach: usize) {
        if let Some(transfer) = coming.get(2 * LOOKAHEAD) {
            prefetch(&self.sides[transfer.source as usize]);
            prefetch(&self.sides[transfer.target as usize]);
        }
        if let Some(transfer) = coming.get(LOOKAHEAD) {
            self.sides[transfer.source as usize].prefetch(reach);
            self.sides[transfer.target as usize].prefetch(reach);
        }
    }
}
