//! The columns of a whole graph.

use std::ops::Deref;

use crate::pattern::Last;

/// A column that its owner lends, so that it is not copied.
pub type Shared<T> = Box<dyn Deref<Target = [T]> + Send + Sync>;

/// Columns in order of time. A transfer's id is its place in them.
pub struct Transfers {
    pub accounts: usize,
    pub sources: Shared<u32>,
    pub targets: Shared<u32>,
    /// This and each of the following is empty if the pattern does not read it.
    pub timestamps: Shared<i64>,
    pub amounts: Shared<f64>,
    pub fields: Vec<Shared<f64>>,
    /// By account.
    pub names: Vec<String>,
    pub labels: Vec<String>,
}

impl Transfers {
    #[inline]
    pub(super) fn get(&self, id: u32) -> Last {
        let place = id as usize;
        Last {
            id,
            source: self.sources[place],
            target: self.targets[place],
            amount: self.amounts.get(place).copied().unwrap_or_default(),
            timestamp: self.timestamps.get(place).copied().unwrap_or_default(),
            lateness: 0,
        }
    }
}
