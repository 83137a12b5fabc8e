//! The 36 motifs of three edges on two or three vertices (Paranjape, Benson and Leskovec).
//!
//! Stars are counted at their centre. A triangle is counted at its base, the side with most edges,
//! so that the edges of a busy pair are read once and not once for each of its triangles.

use super::window::{Event, Triples, Window};
use crate::graphs::Graph;
use crate::graphs::lists::Lists;
use crate::graphs::run::{PerThread, Run, for_each_root};

/// The paper's layout. The first edge is from 0 to 1, and 2 is the third vertex.
pub type Grid = [[u128; 6]; 6];
const SECOND_BY_ROW: [(u8, u8); 6] = [(2, 1), (1, 2), (2, 0), (0, 2), (1, 0), (0, 1)];
const THIRD_BY_COLUMN: [(u8, u8); 6] = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)];

const OUT: u8 = 0;
const IN: u8 = 1;
const NONE: u32 = u32::MAX;

/// An edge, seen from one of its ends.
#[derive(Clone, Copy, Default)]
struct Hop {
    order: u32,
    other: u32,
    way: u8,
}

/// All the edges between two vertices, as a range of [`TemporalCensus::hops`].
#[derive(Clone, Copy, Default)]
struct Link {
    other: u32,
    start: u32,
    end: u32,
}

pub struct TemporalCensus {
    times: Vec<i64>,
    span: u64,
    /// By vertex, then order.
    in_time: Lists<Hop>,
    /// By vertex, then the other end, then order.
    hops: Lists<Hop>,
    links: Lists<Link>,
}

impl TemporalCensus {
    /// Loops are dropped, and ties go by the order of the edges. `span` includes both its ends.
    pub fn new(graph: &Graph, span: u64) -> Self {
        assert_eq!(graph.times.len(), graph.edges.len());
        let timed = graph.times.iter().copied().zip(graph.edges.iter().copied());
        let mut edges: Vec<_> = timed.filter(|(_, (source, target))| source != target).collect();
        edges.sort_by_key(|&(time, _)| time);
        let ends = (0..).zip(&edges).flat_map(|(order, &(_, (source, target)))| {
            let hop = |other, way| Hop { order, other, way };
            [(source, hop(target, OUT)), (target, hop(source, IN))]
        });
        let in_time = Lists::grouped(graph.vertices, ends);
        let turned = |(other, hop): (u32, Hop)| (hop.other, Hop { other, way: hop.way ^ 1, ..hop });
        let hops = Lists::grouped(graph.vertices, in_time.pairs().map(turned));
        let (mut links, mut end) = (Lists::default(), 0);
        links.clear();
        for vertex in 0..graph.vertices as u32 {
            links.push(hops[vertex].chunk_by(|one, next| one.other == next.other).map(
                |parallel| {
                    end += parallel.len() as u32;
                    Link { other: parallel[0].other, start: end - parallel.len() as u32, end }
                },
            ));
        }
        Self { times: edges.iter().map(|&(time, _)| time).collect(), span, in_time, hops, links }
    }

    pub fn roots(&self) -> usize {
        self.links.len()
    }

    /// The motifs that belong to the run's share of the roots.
    pub fn count(&self, run: &Run) -> Grid {
        let counters = PerThread::new(run, || Counter {
            census: self,
            places: vec![NONE; self.roots()],
            events: Vec::new(),
            pairs: Window::new(&self.times, self.span),
            stars: Window::new(&self.times, self.span),
            triangles: Window::new(&self.times, self.span),
        });
        for_each_root(self.roots(), run, |roots| {
            counters.with(|counter| roots.for_each(|root| counter.add_root(root as u32)));
        });
        let mut grid = Grid::default();
        counters.into_values().for_each(|counter| counter.add_to(&mut grid));
        grid
    }

    fn hops_of(&self, link: Link) -> &[Hop] {
        &self.hops.items()[link.start as usize..link.end as usize]
    }

    /// Differs for any two links, and is the same from both ends.
    fn weight(&self, link: Link) -> (u32, u32) {
        (link.end - link.start, self.hops_of(link)[0].order)
    }
}

struct Counter<'a> {
    census: &'a TemporalCensus,
    /// Each vertex's place among the root's links.
    places: Vec<u32>,
    events: Vec<Event>,
    pairs: Window<'a, 2>,
    /// These include the triples whose single edge goes to the same neighbour, which are `pairs`.
    stars: Window<'a, 2>,
    /// A paired edge's kind is its direction, plus 2 if it is at the base's far end.
    triangles: Window<'a, 4>,
}

impl Counter<'_> {
    fn add_root(&mut self, root: u32) {
        let census = self.census;
        let links = &census.links[root];
        (0..).zip(links).for_each(|(place, link)| self.places[link.other as usize] = place);
        let either = |hop: &Hop, neighbour| Event {
            order: hop.order,
            paired: Some((neighbour, hop.way)),
            single: Some(hop.way),
        };
        self.events.clear();
        let at_root = census.in_time[root].iter();
        self.events.extend(at_root.map(|hop| either(hop, self.places[hop.other as usize])));
        self.stars.slide(&self.events, links.len());
        for &link in links {
            self.events.clear();
            self.events.extend(census.hops_of(link).iter().map(|hop| either(hop, 0)));
            self.pairs.slide(&self.events, 1);
            if (census.links[link.other].len(), link.other) < (links.len(), root) {
                self.add_triangles(links, link);
            }
        }
        links.iter().for_each(|link| self.places[link.other as usize] = NONE);
    }

    fn add_triangles(&mut self, links: &[Link], base: Link) {
        let census = self.census;
        self.events.clear();
        let (weight, mut apexes) = (census.weight(base), 0);
        for &far in &census.links[base.other] {
            let Some(&near) = links.get(self.places[far.other as usize] as usize) else { continue };
            if census.weight(near).max(census.weight(far)) < weight {
                for (side, offset) in [(near, 0), (far, 2)] {
                    self.events.extend(census.hops_of(side).iter().map(|hop| Event {
                        order: hop.order,
                        paired: Some((apexes, hop.way + offset)),
                        single: None,
                    }));
                }
                apexes += 1;
            }
        }
        if apexes > 0 {
            let single =
                |hop: &Hop| Event { order: hop.order, paired: None, single: Some(hop.way) };
            self.events.extend(census.hops_of(base).iter().map(single));
            self.events.sort_unstable_by_key(|event| event.order);
            self.triangles.slide(&self.events, apexes as usize);
        }
    }

    fn add_to(&self, grid: &mut Grid) {
        let (root, neighbour, apex) = (0, 1, 2);
        let edge = |near, far, way| if way == OUT { (near, far) } else { (far, near) };
        for (place, first, second, way, count) in entries(&self.stars.triples) {
            let ways = in_order(place, [first, second], way);
            let [one, two, three] = ways.map(usize::from);
            let on_pair = self.pairs.triples[2][one][two][three];
            let paired = [first, second].map(|way| edge(root, apex, way));
            *cell(grid, in_order(place, paired, edge(root, neighbour, way))) += count - on_pair;
            // Both ends of a pair see its triples, so they belong to the first edge's source.
            if place == 2 && first == OUT {
                *cell(grid, ways.map(|way| edge(root, neighbour, way))) += on_pair;
            }
        }
        for (place, first, second, way, count) in entries(&self.triangles.triples) {
            if first / 2 != second / 2 {
                let paired = [first, second].map(|kind| edge(kind / 2, apex, kind % 2));
                *cell(grid, in_order(place, paired, edge(root, neighbour, way))) += count;
            }
        }
    }
}

fn entries<const KINDS: usize>(
    triples: &Triples<KINDS>,
) -> impl Iterator<Item = (usize, u8, u8, u8, u128)> {
    triples.as_flattened().as_flattened().as_flattened().iter().enumerate().map(|(at, &count)| {
        let [first, second, way] =
            [at / 2 / KINDS % KINDS, at / 2 % KINDS, at % 2].map(|n| n as u8);
        (at / 2 / KINDS / KINDS, first, second, way, count)
    })
}

fn in_order<T>(place: usize, [first, second]: [T; 2], single: T) -> [T; 3] {
    match place {
        0 => [single, first, second],
        1 => [first, single, second],
        _ => [first, second, single],
    }
}

/// Where three edges belong, under any names for their vertices.
fn cell(grid: &mut Grid, [first, second, third]: [(u8, u8); 3]) -> &mut u128 {
    let name = |vertex| [first.0, first.1].iter().position(|&end| end == vertex).unwrap_or(2) as u8;
    let find = |edges: [(u8, u8); 6], (source, target)| {
        edges.iter().position(|&edge| edge == (name(source), name(target))).expect("it is no loop")
    };
    &mut grid[find(SECOND_BY_ROW, second)][find(THIRD_BY_COLUMN, third)]
}
