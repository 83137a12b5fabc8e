//! What a feature group is, and what the engine gives it to work with.

mod columns;
mod evidence;
mod passage;
mod row;
mod settings;
mod visit;

pub use columns::{Bins, Column, SIDES, duration_name};
pub use evidence::{Evidence, Names, Shown};
pub use passage::Passage;
pub use row::{Degrees, Row, Task};
use serde::de::DeserializeOwned;
pub use settings::{Declaration, Kind, Setting};
pub use visit::Visit;

use super::Micros;
use super::search::Searcher;
use super::summary::Shape;

/// A set of feature columns that are turned on and off together. It is deserialised from the
/// stream's settings, so its fields are named for the settings that it reads.
///
/// The one rule binds every method: nothing may depend on a later transfer, on an expired one, or
/// on where a batch ends.
pub trait Group: DeserializeOwned + Send + Sync {
    /// The settings that it brings. Each becomes a keyword in Python and a flag.
    const SETTINGS: &'static [Setting] = &[];
    /// Another group that must be enabled with it.
    const REQUIRES: Option<&'static str> = None;

    /// One thread's working memory.
    type Scratch: Default + Send;

    /// Says what is wrong with its settings taken together. Each has been checked on its own.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn columns(&self) -> Vec<Column>;

    fn needs(&self) -> Needs;

    /// Reads an account just before a transfer joins its list. There is no `reading` to fill in
    /// if the transfer is only being inserted.
    #[inline]
    fn before_insert(&self, _visit: &mut Visit, _reading: Option<&mut [f32]>) {}

    /// Likewise, just after. This is where a summary is updated.
    #[inline]
    fn after_insert(&self, _visit: &mut Visit, _reading: Option<&mut [f32]>) {}

    /// Carries something from the source's summary to the target's, and fills in the source's
    /// `reading`. It is called for one transfer after another, if `needs` asks for that.
    #[inline]
    fn pass_on(&self, _passage: &mut Passage, _reading: Option<&mut [f32]>) {}

    /// Works on several rows at once, ahead of `compute`, so that their cache misses overlap.
    #[inline]
    fn prepare(&self, _task: &Task, _scratch: &mut Self::Scratch) {}

    /// Fills in all of `out`, which has a cell for each column.
    fn compute(
        &self,
        row: &Row,
        searcher: &mut Searcher,
        scratch: &mut Self::Scratch,
        out: &mut [f32],
    );

    /// Adds the transfers behind the row's features. The row has no readings.
    fn evidence(
        &self,
        _row: &Row,
        _searcher: &mut Searcher,
        _scratch: &mut Self::Scratch,
        _evidence: &mut Evidence,
    ) {
    }
}

/// What the engine must remember for a group, and for how long.
#[derive(Debug, Clone, Default)]
pub struct Needs {
    /// How long transfers are held.
    pub retention: Micros,
    /// The window in which it counts, sums or searches whole lists. A list that is long within it
    /// gets an index of its counterparties, and can hold trackers.
    pub scanned: Micros,
    /// The window in which a scan is so dear that a shorter list should get those already.
    pub tracked: Micros,
    /// How many of the latest entries of the list being joined it reads, to be prefetched.
    pub latest: usize,
    /// The length of the reading that it takes at each end of a transfer.
    pub reading: usize,
    /// Whether it also takes readings of the further numeric fields.
    pub reads_fields: bool,
    /// Further fields that it reads from the log alone, where they follow those with statistics.
    /// Each has its name, and whether its numbers stand for text.
    pub logged_fields: Vec<(String, bool)>,
    /// A summary of each account's payments and one of its receipts, which outlast the transfers.
    pub summary: Option<Shape>,
    /// If it passes something on from summary to summary: for how long that can leave a trace.
    pub passes_on_for: Option<Micros>,
    /// If it reads verdicts: for how long after they became known.
    pub verdicts: Option<Micros>,
    /// Whether a graph that is kept for evidence alone must have the group.
    pub has_evidence: bool,
}

impl Needs {
    pub fn scanning(window: Micros) -> Self {
        Self { retention: window, scanned: window, ..Self::default() }
    }

    /// For a pattern, which has evidence.
    pub fn searching(window: Micros) -> Self {
        Self { has_evidence: true, ..Self::scanning(window) }
    }
}
