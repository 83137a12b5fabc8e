//! Measures of vertices, pairs and groups, in the graph without direction, loops or parallel edges.
//!
//! What a function returns after its run is stopped means nothing.

mod clusters;
mod links;
mod louvain;
mod orders;
mod similarity;

pub use clusters::{jarvis_patrick, label_propagation};
pub use links::{Link, predict_links};
pub use louvain::louvain;
pub use orders::{Order, core_numbers, order, triangles};
pub use similarity::{Similarity, similarities};

use super::{Graph, undirected};

/// Each pair of neighbours once, the lesser first, in ascending order.
pub fn distinct_edges(graph: &Graph) -> Vec<(u32, u32)> {
    undirected::sorted(&undirected::neighbours(graph)).pairs().filter(|(a, b)| a < b).collect()
}
