//! What one thread gives to another.

/// A part of a search, in the numbers of the order. Both lists are ascending.
pub struct Task {
    pub clique: Vec<u32>,
    /// When counting cliques of one size: how many more vertices may each join or not, freely.
    pub optional: usize,
    pub candidates: Vec<u32>,
    pub excluded: Vec<u32>,
}

impl Task {
    pub fn save(&self) -> Vec<u32> {
        let sizes = [self.optional, self.clique.len(), self.candidates.len()].map(|n| n as u32);
        [&sizes[..], &self.clique, &self.candidates, &self.excluded].concat()
    }

    pub fn restore(saved: &[u32]) -> Option<Self> {
        let (&[optional, clique, candidates], mut rest) = saved.split_first_chunk()?;
        let clique = rest.split_off(..clique as usize)?.to_vec();
        let candidates = rest.split_off(..candidates as usize)?.to_vec();
        Some(Self { clique, optional: optional as usize, candidates, excluded: rest.to_vec() })
    }
}

/// Subproblems with fewer candidates stay with the thread that made them.
pub const SMALLEST_TASK: usize = 12;
pub const BRANCHES_BETWEEN_OFFERS: usize = 512;
