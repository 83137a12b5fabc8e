//! A small connected labelled graph, and a map of them up to isomorphism.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

/// The directions of the edges between two vertices, as bits. Without direction, it is `BOTH`.
pub type Ways = u8;
pub const OUT: Ways = 1;
pub const IN: Ways = 2;
pub const BOTH: Ways = OUT | IN;

#[derive(Debug, Clone)]
pub struct Shape {
    labels: Vec<u32>,
    /// Row by row.
    matrix: Vec<Ways>,
    /// By colour refinement. An isomorphism keeps them, so they rule out nearly every wrong one.
    colours: Vec<u64>,
}

impl Shape {
    fn new(labels: Vec<u32>, ways: impl Fn(usize, usize) -> Ways) -> Self {
        let size = labels.len();
        let matrix = (0..size * size).map(|at| ways(at / size, at % size)).collect();
        let colours = labels.iter().map(|&label| label.into()).collect();
        let mut shape = Self { labels, matrix, colours };
        for _ in 0..size.div_ceil(2) {
            let refined = |near: usize| {
                let around =
                    shape.around(near).map(|far| hash((shape.ways(near, far), shape.colours[far])));
                hash((shape.colours[near], around.fold(0, u64::wrapping_add)))
            };
            shape.colours = (0..size).map(refined).collect();
        }
        shape
    }

    pub fn edge(source: u32, step: Ways, target: u32) -> Self {
        Self::new(vec![source], |_, _| 0).with_leaf(0, step, target)
    }

    pub fn with_leaf(&self, near: usize, step: Ways, label: u32) -> Self {
        let old = |a: usize, b: usize| if a.max(b) < self.size() { self.ways(a, b) } else { 0 };
        let labels = [&self.labels[..], &[label]].concat();
        Self::new(labels, |a, b| old(a, b) | only((near, self.size()), step, (a, b)))
    }

    pub fn with_edge(&self, near: usize, step: Ways, far: usize) -> Self {
        Self::new(self.labels.clone(), |a, b| self.ways(a, b) | only((near, far), step, (a, b)))
    }

    /// What is left without an edge and any leaf that hung on it, if that is connected; and which
    /// of this shape's vertices its own are.
    pub fn without(&self, (near, far): (u32, u32), step: Ways) -> Option<(Self, Vec<usize>)> {
        let ways = |a, b| self.ways(a, b) & !only((near as usize, far as usize), step, (a, b));
        let is_kept = |&a: &usize| (0..self.size()).any(|b| ways(a, b) != 0);
        let kept = Vec::from_iter((0..self.size()).filter(is_kept));
        let labels = kept.iter().map(|&vertex| self.labels[vertex]).collect();
        let part = Self::new(labels, |a, b| ways(kept[a], kept[b]));
        (part.breadth_first(0).len() == kept.len()).then_some((part, kept))
    }

    pub fn size(&self) -> usize {
        self.labels.len()
    }

    pub fn labels(&self) -> &[u32] {
        &self.labels
    }

    #[inline]
    pub fn ways(&self, near: usize, far: usize) -> Ways {
        self.matrix[near * self.size() + far]
    }

    pub fn around(&self, near: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.size()).filter(move |&far| self.ways(near, far) != 0)
    }

    /// With a `step` of `BOTH`, each edge comes once.
    pub fn edges(&self, step: Ways) -> impl Iterator<Item = (u32, u32)> {
        let pairs = (0..self.size()).flat_map(|a| self.around(a).map(move |b| (a, b)));
        let edges =
            pairs.filter(move |&(a, b)| self.ways(a, b) & step != 0 && (step != BOTH || a < b));
        edges.map(|(a, b)| (a as u32, b as u32))
    }

    /// For each vertex, the first that some automorphism maps it to.
    pub fn orbits(&self) -> Vec<usize> {
        let first = |vertex| (0..vertex).find(|&to| self.isomorphism(self, vertex, to).is_some());
        (0..self.size()).map(|vertex| first(vertex).unwrap_or(vertex)).collect()
    }

    /// Swapping the two, and nothing else, is an automorphism.
    pub fn are_twins(&self, one: usize, other: usize) -> bool {
        let mut rest = (0..self.size()).filter(|&third| third != one && third != other);
        self.labels[one] == self.labels[other]
            && self.ways(one, other) == self.ways(other, one)
            && rest.all(|third| self.ways(one, third) == self.ways(other, third))
    }

    fn breadth_first(&self, start: usize) -> Vec<usize> {
        let (mut order, mut next) = (vec![start], 0);
        while let Some(&near) = order.get(next) {
            next += 1;
            for far in self.around(near) {
                if !order.contains(&far) {
                    order.push(far);
                }
            }
        }
        order
    }

    /// Each vertex's image in `other`, with `from` mapped to `to`.
    fn isomorphism(&self, other: &Self, from: usize, to: usize) -> Option<Vec<usize>> {
        if self.size() != other.size() || self.colours[from] != other.colours[to] {
            return None;
        }
        let (order, mut images) = (self.breadth_first(from), vec![0; self.size()]);
        self.map_from(other, &order, 0, to..to + 1, &mut images).then_some(images)
    }

    fn map_from(
        &self,
        other: &Self,
        order: &[usize],
        placed: usize,
        mut choices: std::ops::Range<usize>,
        images: &mut [usize],
    ) -> bool {
        let Some(&vertex) = order.get(placed) else { return true };
        choices.any(|image| {
            let agrees = |&earlier: &usize| {
                images[earlier] != image
                    && self.ways(vertex, earlier) == other.ways(image, images[earlier])
            };
            let fits = self.colours[vertex] == other.colours[image]
                && self.labels[vertex] == other.labels[image]
                && order[..placed].iter().all(agrees);
            images[vertex] = image;
            fits && self.map_from(other, order, placed + 1, 0..other.size(), images)
        })
    }

    fn invariant(&self) -> u64 {
        self.colours.iter().copied().fold(0, u64::wrapping_add)
    }
}

/// The matrix of a single edge, at `cell`.
fn only((near, far): (usize, usize), step: Ways, cell: (usize, usize)) -> Ways {
    match cell {
        _ if cell == (near, far) => step,
        _ if cell == (far, near) => (step & OUT) << 1 | step >> 1,
        _ => 0,
    }
}

fn hash(value: impl std::hash::Hash) -> u64 {
    FixedState::default().hash_one(value)
}

/// Holds the first of any isomorphic shapes, in the order that they came.
pub struct ShapeMap<T> {
    entries: Vec<(Shape, T)>,
    by_invariant: HashMap<u64, Vec<usize>>,
}

impl<T> Default for ShapeMap<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), by_invariant: HashMap::default() }
    }
}

impl<T> ShapeMap<T> {
    pub fn insert(&mut self, shape: Shape, value: T) {
        if self.get(&shape).is_none() {
            self.by_invariant.entry(shape.invariant()).or_default().push(self.entries.len());
            self.entries.push((shape, value));
        }
    }

    /// The value of the shape like this one, after each vertex's image in that shape.
    pub fn get(&self, shape: &Shape) -> Option<(Vec<usize>, &T)> {
        self.by_invariant.get(&shape.invariant())?.iter().find_map(|&entry| {
            let (held, value) = &self.entries[entry];
            Some(((0..held.size()).find_map(|to| shape.isomorphism(held, 0, to))?, value))
        })
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.entries.iter().map(|(shape, _)| shape)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}
