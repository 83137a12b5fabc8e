//! Numbers a subproblem's candidates from 0, and writes its edges as rows of bits.

use super::bits::Bits;
use super::ordered::Ordered;

const VACANT: (u32, u32) = (u32::MAX, 0);

/// The candidates' new numbers, in a table without collisions, so that a look-up has no branch.
/// It needs about the square of their number, and not a slot for each vertex of the graph.
pub struct Places {
    /// A power of two of them, each a vertex and its number.
    slots: Vec<(u32, u32)>,
    found: Vec<u32>,
}

impl Default for Places {
    fn default() -> Self {
        Self { slots: vec![VACANT; 256], found: Vec::new() }
    }
}

impl Places {
    fn slot(&mut self, vertex: u32) -> &mut (u32, u32) {
        let mask = self.slots.len() - 1;
        &mut self.slots[vertex as usize & mask]
    }

    fn fill(&mut self, candidates: &[u32]) {
        while !(0..)
            .zip(candidates)
            .all(|(place, &vertex)| std::mem::replace(self.slot(vertex), (vertex, place)) == VACANT)
        {
            self.slots = vec![VACANT; 2 * self.slots.len()];
        }
        self.found.resize(candidates.len() + 1, 0);
    }

    /// The numbers of those of `vertices` that are candidates.
    #[inline(always)]
    fn among(&mut self, vertices: &[u32]) -> &[u32] {
        let (slots, found) = (&self.slots[..], &mut self.found[..]);
        let mut count = 0;
        for &vertex in vertices {
            let (occupant, place) = slots[vertex as usize & (slots.len() - 1)];
            found[count] = place;
            count += usize::from(occupant == vertex);
        }
        &found[..count]
    }
}

/// The candidates, then the excluded vertices that are joined to any of them.
#[derive(Default)]
pub struct Matrix<const WORDS: usize> {
    pub vertices: Vec<u32>,
    /// For each of those, the candidates that it is joined to.
    pub rows: Vec<Bits<WORDS>>,
}

impl<const WORDS: usize> Matrix<WORDS> {
    /// Gives up if an excluded vertex is joined to every candidate: then no clique is maximal.
    #[inline(always)]
    pub fn fill(
        &mut self,
        graph: &Ordered,
        places: &mut Places,
        candidates: &[u32],
        excluded: &[u32],
    ) -> bool {
        candidates.clone_into(&mut self.vertices);
        self.rows.clear();
        self.rows.resize(candidates.len(), Bits::EMPTY);
        places.fill(candidates);
        // The nearest in the order are the likeliest to end it.
        let worthwhile = excluded.iter().rev().all(|&vertex| {
            let before_all = candidates.first().is_none_or(|&first| vertex < first);
            let neighbours =
                if before_all { graph.around(vertex).1 } else { &graph.neighbours[vertex] };
            let joined = places.among(neighbours);
            if !joined.is_empty() {
                self.vertices.push(vertex);
                self.rows
                    .push(joined.iter().fold(Bits::EMPTY, |row, &p| row | Bits::only(p as usize)));
            }
            joined.len() < candidates.len()
        });
        for (place, &vertex) in candidates.iter().enumerate().take_while(|_| worthwhile) {
            let mut row = self.rows[place];
            for &other in places.among(graph.around(vertex).1) {
                row = row | Bits::only(other as usize);
                self.rows[other as usize].insert(place);
            }
            self.rows[place] = row;
        }
        candidates.iter().for_each(|&vertex| *places.slot(vertex) = VACANT);
        worthwhile
    }
}
