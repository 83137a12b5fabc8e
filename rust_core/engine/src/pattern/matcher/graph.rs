//! What the matcher needs of a graph.

use std::ops::RangeInclusive;

use crate::pattern::plan::Direction;

/// A graph as it stood at one transfer: it shows nothing that came later in the stream.
pub trait Graph {
    /// A transfer in the list of one of its accounts.
    type Entry;

    /// A part of the account's list that holds all its transfers with these timestamps, and with
    /// `other` if that is given. It may hold more. The budget counts entries, so the length must
    /// not depend on how the graph is stored.
    fn list(
        &self,
        account: u32,
        direction: Direction,
        timestamps: RangeInclusive<i64>,
        other: Option<u32>,
    ) -> &[Self::Entry];

    /// The other account.
    fn other(entry: &Self::Entry) -> u32;
    fn amount(entry: &Self::Entry) -> f64;
    fn id(entry: &Self::Entry) -> u32;
    fn timestamp(&self, entry: &Self::Entry) -> i64;

    /// `field` is a place in the pattern's fields. NaN if the value is missing.
    fn field(&self, id: u32, field: usize) -> f64;
    fn name(&self, account: u32) -> &str;
    fn label(&self, account: u32) -> &str;
}

/// The transfer whose matches are sought.
#[derive(Debug, Clone, Copy)]
pub struct Last {
    pub id: u32,
    pub source: u32,
    pub target: u32,
    pub amount: f64,
    pub timestamp: i64,
    /// How much older it is than the newest transfer before it, or zero.
    pub lateness: i64,
}
