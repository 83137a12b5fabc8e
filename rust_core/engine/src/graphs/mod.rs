//! Mining of whole graphs.
//!
//! Every function here works on the threads of the current rayon pool, and reports to a
//! [`run::Run`], through which it is watched, limited and stopped.

pub mod cliques;
mod components;
pub mod cycles;
pub mod frequent;
pub(crate) mod lists;
pub mod measures;
pub mod motifs;
pub mod names;
pub mod run;
pub mod sets;
mod undirected;

/// Positions are 32 bits wide, and an undirected graph holds each edge twice.
pub const MAX_EDGES: usize = i32::MAX as usize;

/// A directed multigraph on the vertices `0..vertices`. An edge is known by its place in `edges`.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    pub vertices: usize,
    pub edges: Vec<(u32, u32)>,
    /// One for each edge, or none at all.
    pub times: Vec<i64>,
}
