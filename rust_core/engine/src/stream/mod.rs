//! The streaming engine: a sliding-window multigraph, and the features of each new transfer.
//!
//! [`Engine`] takes a batch through three steps:
//!
//! 1. `route` numbers the accounts, and the `graph`'s log takes the transfers and forgets those
//!    that have left the window.
//! 2. Each `lane` takes a shard of the accounts, appends their transfers and, as it goes, reads
//!    their `stats`. Lanes share nothing, so they run side by side.
//! 3. The `search`es run in parallel over the finished lists, each seeing only the transfers up
//!    to its own, and `features` lays out the row.

mod config;
mod engine;
mod evidence;
mod features;
mod graph;
mod input;
mod lane;
mod layer;
mod output;
mod route;
mod search;
mod stats;

pub use config::Config;
pub use engine::Engine;
pub use evidence::Evidence;
pub use features::{Column, columns};
pub use graph::{Frozen, Transfer};
pub use input::{Names, Texts, Transfers};
pub use output::{Described, Layout};

/// Microseconds: since the epoch for an instant, or a length of time.
pub type Micros = i64;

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
