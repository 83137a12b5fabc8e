//! The depth-first search of a subgraph. Its stack is on the heap, so any length of cycle fits.

use super::pruner::{Decision, Pruner};
use super::reach::Reach;
use super::subgraph::{ROOT, Step, Subgraph};

/// Hears of the paths that a walk ends. Their links are the [`Frame::link`]s.
pub trait Observer {
    fn closed(&mut self, subgraph: &Subgraph, path: &[Frame]);
    fn deferred(&mut self, _path: &[Frame], _shortest: u32) {}
    fn is_stopped(&self) -> bool;
}

/// A vertex on the path, and the links out of it that are left to try.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    vertex: u32,
    time: u32,
    next: u32,
    end: u32,
    /// The path has yet to pass the vertex that every cycle must.
    before_via: bool,
}

impl Frame {
    /// The link by which the path goes on.
    #[inline]
    pub fn link(&self) -> u32 {
        self.next - 1
    }
}

#[derive(Clone, Default)]
pub struct Walk<P> {
    pub subgraph: Subgraph,
    pub pruner: P,
    through_via: Reach,
    frames: Vec<Frame>,
}

impl<P: Pruner> Walk<P> {
    /// Gets ready for a new subgraph.
    pub fn reset(&mut self) {
        self.pruner.reset(&self.subgraph);
        if let Some(via) = self.subgraph.via {
            self.through_via.aim_through(&self.subgraph, via);
        }
    }

    /// Sets out to search every way on from a path, given as links from the root.
    pub fn begin(&mut self, path: &[u32]) {
        let links = self.subgraph.links.span(ROOT);
        let before_via = self.subgraph.via.is_some();
        self.frames.clear();
        self.frames.push(Frame { vertex: ROOT, time: 0, next: 0, end: links.end, before_via });
        for (hops, &link) in (0..).zip(path) {
            let frame = &mut self.frames[hops as usize];
            (frame.next, frame.end) = (link + 1, link + 1);
            let step =
                self.subgraph.follow(link, hops, frame.time).expect("it was followed before");
            let before_via = frame.before_via;
            self.enter(step, before_via);
        }
    }

    /// Enters up to `steps` vertices, and says whether there is more to do.
    pub fn advance(&mut self, mut steps: usize, observer: &mut impl Observer) -> bool {
        'path: while let Some(&Frame { vertex, time, next, end, before_via }) = self.frames.last() {
            let hops = self.frames.len() - 1;
            for link in next..end {
                let Some(step) = self.subgraph.follow(link, hops as u32, time) else { continue };
                if before_via && !self.through_via.admits(step) {
                    continue;
                }
                if step.vertex == ROOT {
                    self.frames[hops].next = link + 1;
                    observer.closed(&self.subgraph, &self.frames);
                    continue;
                }
                match self.pruner.decide(&self.subgraph, step) {
                    Decision::Skip => {}
                    Decision::Defer(shortest) => {
                        self.frames[hops].next = link + 1;
                        observer.deferred(&self.frames, shortest);
                    }
                    Decision::Enter => {
                        self.frames[hops].next = link + 1;
                        self.enter(step, before_via);
                        steps -= 1;
                        if steps == 0 || observer.is_stopped() {
                            return !observer.is_stopped();
                        }
                        continue 'path;
                    }
                }
            }
            self.frames.pop();
            if vertex != ROOT {
                self.pruner.leave(&self.subgraph, vertex);
            }
        }
        false
    }

    /// Copy-on-steal: gives up half of the untried links nearest the root, where most work lies.
    /// The copy backs out of the deeper vertices, and so keeps every block that still holds.
    pub fn split(&mut self) -> Option<Self> {
        let (_, above) = self.frames.split_last()?;
        let depth = above.iter().position(|frame| frame.next < frame.end)?;
        let mut stolen = self.clone();
        for frame in stolen.frames.drain(depth + 1..).rev() {
            stolen.pruner.leave(&stolen.subgraph, frame.vertex);
        }
        let middle = self.frames[depth].next.midpoint(self.frames[depth].end);
        (self.frames[depth].end, stolen.frames[depth].next) = (middle, middle);
        Some(stolen)
    }

    /// Each frame's untried links. With the root, that is all that another machine needs.
    pub fn save(&self) -> impl Iterator<Item = u32> {
        self.frames.iter().flat_map(|frame| [frame.next, frame.end])
    }

    /// Takes up a saved walk of this subgraph, as deep as the pruner lets it go.
    pub fn restore(&mut self, saved: &[u32]) {
        self.begin(&[]);
        let frames = saved.as_chunks().0;
        for (hops, &[next, end]) in frames.iter().enumerate() {
            let frame = &mut self.frames[hops];
            (frame.next, frame.end) = (next, end);
            if hops + 1 == frames.len() {
                return;
            }
            let step = self.subgraph.follow(frame.link(), hops as u32, frame.time);
            let (step, before_via) = (step.expect("it was followed before"), frame.before_via);
            match self.pruner.decide(&self.subgraph, step) {
                Decision::Enter => self.enter(step, before_via),
                _ => return,
            }
        }
    }

    /// Steps enough to pay for a split.
    pub fn grain(&self) -> usize {
        2048 + self.subgraph.edges.items().len() / 4
    }

    #[inline(always)]
    fn enter(&mut self, step: Step, before_via: bool) {
        self.pruner.enter(step);
        let Step { vertex, time, .. } = step;
        let mut links = self.subgraph.links.span(vertex);
        if step.hops + 1 == self.subgraph.max_length {
            // Only a link to the root can follow, and links are in order of target.
            links.end = links.end.min(links.start + 1);
        }
        let before_via = before_via && self.subgraph.via != Some(vertex);
        self.frames.push(Frame { vertex, time, next: links.start, end: links.end, before_via });
    }
}
