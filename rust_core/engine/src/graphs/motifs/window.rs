//! Counts triples of edges within a sliding window, in constant time for each edge.
//!
//! Two edges of a triple are *paired*: they go to the same neighbour. The third is *single*. In a
//! star, any edge at the centre can be either. In a triangle, the single edge is on the base, and
//! the paired ones go from the base's ends to one apex.

#[derive(Debug, Clone, Copy)]
pub struct Event {
    /// The edge's place in time order.
    pub order: u32,
    /// If it can be paired: the neighbour, numbered from 0, and the edge's kind.
    pub paired: Option<(u32, u8)>,
    /// If it can be single: its direction.
    pub single: Option<u8>,
}

/// By the single edge's place in the triple, the kinds of the paired ones, and its direction.
pub type Triples<const KINDS: usize> = [[[[u128; 2]; KINDS]; KINDS]; 3];

/// The window's edges to one neighbour, by kind.
#[derive(Clone, Copy)]
struct Neighbour<const KINDS: usize> {
    edges: [u64; KINDS],
    /// Summed over those edges: the single edges before each, by direction, expired ones too.
    singles_before: [[u64; 2]; KINDS],
    /// How many of those edges are single ones themselves.
    singles: [[u64; 2]; KINDS],
}

pub struct Window<'a, const KINDS: usize> {
    /// In order.
    times: &'a [i64],
    span: u64,
    neighbours: Vec<Neighbour<KINDS>>,
    pub triples: Triples<KINDS>,
}

impl<'a, const KINDS: usize> Window<'a, KINDS> {
    pub fn new(times: &'a [i64], span: u64) -> Self {
        Self { times, span, neighbours: Vec::new(), triples: [[[[0; 2]; KINDS]; KINDS]; 3] }
    }

    /// Adds the triples among these events, which are in order.
    pub fn slide(&mut self, events: &[Event], neighbours: usize) {
        if events.len() < 3 {
            return;
        }
        let none = [[0; 2]; KINDS];
        self.neighbours.clear();
        self.neighbours
            .resize(neighbours, Neighbour { edges: [0; _], singles_before: none, singles: none });
        let time = |event: &Event| self.times[event.order as usize];
        let (mut seen, mut expired, mut pairs) = ([0u64; 2], [0u64; 2], [[0u64; KINDS]; KINDS]);
        let mut oldest = events.iter().peekable();
        for event in events {
            while let Some(old) = oldest.next_if(|old| time(old).abs_diff(time(event)) > self.span)
            {
                if let Some((neighbour, kind)) = old.paired {
                    let (to, kind) = (&mut self.neighbours[neighbour as usize], kind as usize);
                    to.edges[kind] -= 1;
                    (0..KINDS).for_each(|later| pairs[kind][later] -= to.edges[later]);
                    (0..2).for_each(|way| to.singles_before[kind][way] -= expired[way]);
                    old.single.inspect(|&way| to.singles[kind][way as usize] -= 1);
                }
                old.single.inspect(|&way| expired[way as usize] += 1);
            }
            if let Some(way) = event.single {
                let last = self.triples[2].as_flattened_mut().iter_mut().zip(pairs.as_flattened());
                last.for_each(|(triples, &pairs)| triples[way as usize] += u128::from(pairs));
            }
            if let Some((neighbour, kind)) = event.paired {
                let (to, kind) = (&mut self.neighbours[neighbour as usize], kind as usize);
                for (earlier, &edges) in to.edges.iter().enumerate() {
                    for way in 0..2 {
                        let before = to.singles_before[earlier][way];
                        let between = edges * seen[way] - before - to.singles[earlier][way];
                        self.triples[0][earlier][kind][way] +=
                            u128::from(before - edges * expired[way]);
                        self.triples[1][earlier][kind][way] += u128::from(between);
                    }
                    pairs[earlier][kind] += edges;
                }
                to.edges[kind] += 1;
                (0..2).for_each(|way| to.singles_before[kind][way] += seen[way]);
                event.single.inspect(|&way| to.singles[kind][way as usize] += 1);
            }
            event.single.inspect(|&way| seen[way as usize] += 1);
        }
    }
}
