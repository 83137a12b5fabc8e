//! The few counts that degrees alone do not give, as in ESCAPE (Pinar, Seshadhri and Vishal).
//!
//! Vertices are in order of degree. An edge is scanned from its lesser end, so that a hub's list is
//! not read once for each of its neighbours.

use crate::graphs::lists::Lists;
use crate::graphs::sets::Kernel;

/// For one vertex, at the places below. Subgraphs count whether or not they are induced.
pub type Tally<T = u64> = [T; 5];

/// A triangle reaches each of its corners by two edges.
pub const TRIANGLES_TWICE: usize = 0;
/// Triangles at this vertex with a tail at one of the other corners.
pub const TAILS: usize = 1;
pub const CYCLES: usize = 2;
pub const DIAMONDS: usize = 3;
pub const CLIQUES: usize = 4;

const NONE: u32 = u32::MAX;

pub struct Tallier<'a> {
    neighbours: &'a Lists<u32>,
    pub tallies: Vec<Tally>,
    /// Each vertex's place among the root's neighbours.
    places: Vec<u32>,
    common: Vec<u32>,
    /// Paths of two edges from the root, by way of a lesser vertex, to each lesser vertex.
    wedges: Vec<u32>,
    /// Which of the root's greater neighbours are joined, as rows of bits.
    matrix: Vec<u64>,
}

impl<'a> Tallier<'a> {
    /// The lists are ascending, and so are their lengths.
    pub fn new(neighbours: &'a Lists<u32>) -> Self {
        let vertices = neighbours.len();
        let (tallies, places) = (vec![[0; _]; vertices], vec![NONE; vertices]);
        let (common, wedges, matrix) = (Vec::new(), vec![0; vertices], Vec::new());
        Self { neighbours, tallies, places, common, wedges, matrix }
    }

    /// With `of_four`, also what only subgraphs of four vertices need.
    pub fn add_root(&mut self, root: u32, of_four: bool, kernel: Kernel) {
        let around = &self.neighbours[root];
        let lesser = below(around, root);
        (0..).zip(around).for_each(|(place, &other)| self.places[other as usize] = place);
        for &other in lesser {
            self.add_edge(root, other, of_four);
        }
        if of_four {
            self.add_cycles(root, lesser);
            kernel.run(
                #[inline(always)]
                |_| self.add_cliques(root, lesser.len()),
            );
        }
        around.iter().for_each(|&other| self.places[other as usize] = NONE);
    }

    /// The triangles on an edge, and the diamonds of which it is the chord.
    fn add_edge(&mut self, root: u32, other: u32, of_four: bool) {
        let around = &self.neighbours[other];
        self.common.resize(around.len(), 0);
        let mut shared = 0;
        for &third in around {
            self.common[shared] = third;
            shared += usize::from(self.places[third as usize] != NONE);
        }
        if shared == 0 {
            return;
        }
        let triangles = shared as u64;
        for (end, far_end) in [(root, other), (other, root)] {
            let tally = &mut self.tallies[end as usize];
            tally[TRIANGLES_TWICE] += triangles;
            tally[TAILS] += triangles * (self.neighbours[far_end].len() as u64 - 2);
            tally[DIAMONDS] += triangles * (triangles - 1) / 2;
        }
        for &third in self.common[..shared].iter().filter(|_| of_four) {
            self.tallies[third as usize][DIAMONDS] += triangles - 1;
        }
    }

    /// The cycles whose greatest vertex is the root: any two wedges to the same vertex.
    fn add_cycles(&mut self, root: u32, lesser: &[u32]) {
        let ends = |middle: u32| below(&self.neighbours[middle], root).iter().map(|&v| v as usize);
        for &middle in lesser {
            for end in ends(middle) {
                self.wedges[end] += 1;
            }
        }
        for &middle in lesser {
            let others: u64 = ends(middle).map(|end| u64::from(self.wedges[end] - 1)).sum();
            self.tallies[middle as usize][CYCLES] += others;
        }
        for &middle in lesser {
            for end in ends(middle) {
                let wedges = u64::from(std::mem::take(&mut self.wedges[end]));
                if wedges > 1 {
                    self.tallies[end][CYCLES] += wedges * (wedges - 1) / 2;
                    self.tallies[root as usize][CYCLES] += wedges * (wedges - 1) / 2;
                }
            }
        }
    }

    /// The cliques whose least vertex is the root: the triangles among its greater neighbours.
    #[inline(always)]
    fn add_cliques(&mut self, root: u32, lesser: usize) {
        let greater = &self.neighbours[root][lesser..];
        let words = greater.len().div_ceil(64);
        self.matrix.clear();
        self.matrix.resize(greater.len() * words, 0);
        for (one, &vertex) in greater.iter().enumerate() {
            let around = &self.neighbours[vertex];
            for &other in &around[below(around, vertex).len()..] {
                if self.places[other as usize] != NONE {
                    let other = self.places[other as usize] as usize - lesser;
                    self.matrix[one * words + other / 64] |= 1 << (other % 64);
                    self.matrix[other * words + one / 64] |= 1 << (one % 64);
                }
            }
        }
        let row = |place: usize| &self.matrix[place * words..][..words];
        let mut corners = 0;
        for (one, &vertex) in greater.iter().enumerate() {
            let mut twice = 0;
            for (word, mut bits) in row(one).iter().copied().enumerate() {
                while bits != 0 {
                    let other = row(64 * word + bits.trailing_zeros() as usize);
                    for (ones, others) in row(one).iter().zip(other) {
                        twice += u64::from((ones & others).count_ones());
                    }
                    bits &= bits - 1;
                }
            }
            self.tallies[vertex as usize][CLIQUES] += twice / 2;
            corners += twice / 2;
        }
        self.tallies[root as usize][CLIQUES] += corners / 3;
    }
}

#[inline]
fn below(ascending: &[u32], bound: u32) -> &[u32] {
    &ascending[..ascending.partition_point(|&vertex| vertex < bound)]
}
