//! Turns a closed path of links into cycles: one, or one for each choice of edges in time order.

use num_bigint::BigUint;

use super::subgraph::{Edge, Subgraph};
use super::walk::{Frame, Observer};
use crate::graphs::run::{Collector, Run};

pub struct Reporter<'run> {
    pub collector: Collector<'run>,
    min_length: usize,
    bundles: Bundles,
    /// For each link of the path, the places in [`Subgraph::edges`] of the edges left to choose.
    choices: Vec<std::ops::Range<usize>>,
}

impl<'run> Reporter<'run> {
    pub fn new(run: &'run Run, min_length: u32) -> Self {
        let (bundles, choices) = Default::default();
        Self { collector: Collector::new(run), min_length: min_length as usize, bundles, choices }
    }

    /// Must be called when the paths to come are in another subgraph.
    pub fn forget_subgraph(&mut self) {
        self.bundles.links.clear();
    }

    fn count_choices(&mut self, subgraph: &Subgraph, path: &[Frame]) {
        match self.bundles.count(subgraph, path) {
            u64::MAX => self.collector.count_many(path.len(), count_exactly(subgraph, path)),
            choices => drop(self.collector.count(path.len(), choices)),
        }
    }

    fn list_choices(&mut self, subgraph: &Subgraph, path: &[Frame]) {
        let edges = subgraph.edges.items();
        let start = |depth: usize| subgraph.link(path[depth].link()).start as usize;
        // Edges too late for the rest of the path are left out, so that every choice completes.
        self.choices.resize(path.len(), 0..0);
        let mut closing = u32::MAX;
        for (depth, choice) in self.choices.iter_mut().enumerate().rev() {
            let parallel = subgraph.edges_of(subgraph.link(path[depth].link()));
            let in_time = parallel.partition_point(|edge| edge.key < closing);
            *choice = start(depth)..start(depth) + in_time;
            closing = parallel[in_time - 1].key;
        }
        let mut moved = 0;
        while !self.collector.is_stopped() {
            for depth in moved + 1..path.len() {
                let after = edges[self.choices[depth - 1].start].key;
                let parallel = &edges[start(depth)..self.choices[depth].end];
                self.choices[depth].start =
                    start(depth) + parallel.partition_point(|edge| edge.key <= after);
            }
            self.collector.add(self.choices.iter().map(|choice| edges[choice.start].id));
            let Some(depth) = self.choices.iter().rposition(|left| left.len() > 1) else { break };
            self.choices[depth].start += 1;
            moved = depth;
        }
    }
}

impl Observer for Reporter<'_> {
    #[inline(always)]
    fn closed(&mut self, subgraph: &Subgraph, path: &[Frame]) {
        if path.len() < self.min_length {
            return;
        }
        if !subgraph.temporal {
            let first_edge = |frame: &Frame| subgraph.link(frame.link()).first;
            self.collector.add(path.iter().map(first_edge));
        } else if self.collector.is_listing() {
            self.list_choices(subgraph, path);
        } else {
            self.count_choices(subgraph, path);
        }
    }

    #[inline]
    fn is_stopped(&self) -> bool {
        self.collector.is_stopped()
    }
}

/// Path bundling: for each edge of each link, the number of ways to have arrived by its time.
/// Bundles are made only for paths that close, and kept for the next path that starts alike.
#[derive(Default)]
struct Bundles {
    /// Each link of the last path, and where its bundle ends in `arrivals`.
    links: Vec<(u32, usize)>,
    /// A key and a running total, which sticks at the largest number instead of wrapping.
    arrivals: Vec<(u32, u64)>,
}

impl Bundles {
    fn count(&mut self, subgraph: &Subgraph, path: &[Frame]) -> u64 {
        let alike =
            self.links.iter().zip(path).take_while(|(old, new)| old.0 == new.link()).count();
        self.links.truncate(alike);
        if alike == 0 {
            self.arrivals.clear();
            self.arrivals.push((0, 1));
        }
        let end_of = |links: usize| links.checked_sub(1).map_or(1, |last| self.links[last].1);
        let mut bundle = alike.checked_sub(1).map_or(0, end_of)..end_of(alike);
        self.arrivals.truncate(bundle.end);
        for frame in &path[alike..] {
            let (mut ways, mut total) = (0, 0u64);
            for edge in subgraph.edges_of(subgraph.link(frame.link())) {
                while !bundle.is_empty() && self.arrivals[bundle.start].0 < edge.key {
                    ways = self.arrivals[bundle.start].1;
                    bundle.start += 1;
                }
                if ways > 0 {
                    total = total.saturating_add(ways);
                    self.arrivals.push((edge.key, total));
                }
            }
            bundle = bundle.end..self.arrivals.len();
            self.links.push((frame.link(), bundle.end));
        }
        self.arrivals[bundle.end - 1].1
    }
}

/// What [`Bundles::count`] gives when 64 bits are enough.
#[cold]
fn count_exactly(subgraph: &Subgraph, path: &[Frame]) -> BigUint {
    let mut arrivals = vec![(0, BigUint::from(1u32))];
    for frame in path {
        let (mut earlier, mut ways) = (arrivals.into_iter().peekable(), BigUint::ZERO);
        let arrive = |edge: &Edge| {
            while let Some((_, more)) = earlier.next_if(|(key, _)| *key < edge.key) {
                ways += more;
            }
            (edge.key, ways.clone())
        };
        arrivals = subgraph.edges_of(subgraph.link(frame.link())).iter().map(arrive).collect();
    }
    arrivals.into_iter().map(|(_, ways)| ways).sum()
}
