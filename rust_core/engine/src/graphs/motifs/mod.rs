//! Counts of small shapes, without listing them.
//!
//! `tally` visits each edge once, and `induced` turns its sums into the connected induced subgraphs
//! of three or four vertices. `temporal` counts the motifs of three edges in time order, with the
//! sliding `window`. What the roots contribute adds up, so they can be searched share by share.

mod induced;
mod tally;
mod temporal;
mod window;

pub use induced::{Census, Size};
pub use tally::Tally;
pub use temporal::{Grid, TemporalCensus};

#[cfg(test)]
mod tests;
