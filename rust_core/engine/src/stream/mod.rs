//! The streaming engine: a sliding-window multigraph, and the features of each new transfer.
//!
//! [`Engine`] takes a batch through three phases:
//!
//! 1. `route` numbers the accounts, and the log takes the transfers and drops the expired ones.
//! 2. `insert` appends the transfers to their accounts' lists, shard by shard. Groups read each
//!    account as it stands at that transfer. Shards share nothing, so they run side by side.
//!    Then `pass_on` lets groups carry something from each source's summary to its target's.
//! 3. `compute` has each group fill in its columns, for many rows in parallel. Searches see only
//!    the transfers up to their own.
//!
//! Verdicts come between batches, through `judge`. A slice of a batch ends where one falls due.
//!
//! Dependencies run one way: `graph` ← `search`, `stats`, `summary` ← `group` (what a feature group
//! is) ← `groups` (one module each) ← the phases ← `window` and `engine`.

mod compute;
mod engine;
mod features;
mod graph;
mod group;
mod groups;
mod input;
mod insert;
mod judge;
mod milestones;
mod output;
mod pass_on;
mod route;
mod search;
mod snapshot;
mod stats;
mod summary;
#[cfg(test)]
mod tests;
mod window;

pub use engine::{Engine, EngineError};
pub use features::FeatureSet;
pub use graph::{Subject, Transfer, Verdict};
pub use group::{Column, Declaration, Kind, Setting, Shown};
pub use groups::{Workspace, declarations};
pub use input::{Names, Texts, Transfers};
pub use output::{Computed, Layout};
pub use snapshot::{DamagedFrame, Frozen};
pub use window::Window;

/// Microseconds: since the epoch for an instant, or a length of time.
pub type Micros = i64;

pub const SECOND: Micros = 1_000_000;

fn seconds(micros: Micros) -> f64 {
    micros as f64 * 1e-6
}

/// Features are clamped, never infinite. NaN stays NaN.
fn feature(value: f64) -> f32 {
    (value as f32).clamp(f32::MIN, f32::MAX)
}

fn ratio(above: f64, below: f64) -> f32 {
    if below == 0.0 { f32::NAN } else { feature(above / below) }
}
