//! What one thread gives to another.

/// A part of a search, in the numbers of the order. Both lists are ascending.
pub struct Task {
    pub clique: Vec<u32>,
    /// When counting cliques of one size: how many more vertices may each join or not, freely.
    pub optional: usize,
    pub candidates: Vec<u32>,
    pub excluded: Vec<u32>,
}

/// Subproblems with fewer candidates stay with the thread that made them.
pub const SMALLEST_TASK: usize = 12;
pub const BRANCHES_BETWEEN_OFFERS: usize = 512;
