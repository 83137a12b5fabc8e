//! The depth-first search of an area. Its stack is on the heap, so any length of cycle fits.

use super::area::{Area, ROOT, Step};
use super::locks::Reach;

pub enum Verdict {
    Enter,
    Skip,
    /// Not now: no cycle that way is shorter than this.
    Defer(u32),
}

/// Tells a walk which steps can lead to no cycle. It must refuse vertices that are on the path.
pub trait Guide: Clone + Default + Send {
    fn reset(&mut self, area: &Area);
    fn judge(&mut self, area: &Area, step: Step) -> Verdict;
    fn enter(&mut self, step: Step);
    fn leave(&mut self, area: &Area, vertex: u32);
}

impl<A: Guide, B: Guide> Guide for (A, B) {
    fn reset(&mut self, area: &Area) {
        self.0.reset(area);
        self.1.reset(area);
    }

    #[inline(always)]
    fn judge(&mut self, area: &Area, step: Step) -> Verdict {
        match self.0.judge(area, step) {
            Verdict::Enter => self.1.judge(area, step),
            refusal => refusal,
        }
    }

    #[inline(always)]
    fn enter(&mut self, step: Step) {
        self.0.enter(step);
        self.1.enter(step);
    }

    #[inline(always)]
    fn leave(&mut self, area: &Area, vertex: u32) {
        self.0.leave(area, vertex);
        self.1.leave(area, vertex);
    }
}

/// Hears of the paths that a walk ends. Their links are the [`Frame::link`]s.
pub trait Observer {
    fn closed(&mut self, area: &Area, path: &[Frame]);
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
pub struct Walk<G> {
    pub area: Area,
    pub guide: G,
    through_via: Reach,
    frames: Vec<Frame>,
}

impl<G: Guide> Walk<G> {
    /// Gets ready for a new area.
    pub fn reset(&mut self) {
        self.guide.reset(&self.area);
        if let Some(via) = self.area.via {
            self.through_via.aim_through(&self.area, via);
        }
    }

    /// Sets out to search every way on from a path, given as links from the root.
    pub fn begin(&mut self, path: &[u32]) {
        let links = self.area.links.span(ROOT);
        let before_via = self.area.via.is_some();
        self.frames.clear();
        self.frames.push(Frame { vertex: ROOT, time: 0, next: 0, end: links.end, before_via });
        for (hops, &link) in (0..).zip(path) {
            let frame = &mut self.frames[hops as usize];
            (frame.next, frame.end) = (link + 1, link + 1);
            let step = self.area.follow(link, hops, frame.time).expect("it was followed before");
            let before_via = frame.before_via;
            self.enter(step, before_via);
        }
    }

    /// Enters up to `steps` vertices, and says whether there is more to do.
    pub fn advance(&mut self, mut steps: usize, observer: &mut impl Observer) -> bool {
        'path: while let Some(&Frame { vertex, time, next, end, before_via }) = self.frames.last() {
            let hops = self.frames.len() - 1;
            for link in next..end {
                let Some(step) = self.area.follow(link, hops as u32, time) else { continue };
                if before_via && !self.through_via.admits(step) {
                    continue;
                }
                if step.vertex == ROOT {
                    self.frames[hops].next = link + 1;
                    observer.closed(&self.area, &self.frames);
                    continue;
                }
                match self.guide.judge(&self.area, step) {
                    Verdict::Skip => {}
                    Verdict::Defer(shortest) => {
                        self.frames[hops].next = link + 1;
                        observer.deferred(&self.frames, shortest);
                    }
                    Verdict::Enter => {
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
                self.guide.leave(&self.area, vertex);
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
            stolen.guide.leave(&stolen.area, frame.vertex);
        }
        let middle = self.frames[depth].next.midpoint(self.frames[depth].end);
        (self.frames[depth].end, stolen.frames[depth].next) = (middle, middle);
        Some(stolen)
    }

    /// Steps enough to pay for a split.
    pub fn grain(&self) -> usize {
        2048 + self.area.edges.items().len() / 4
    }

    #[inline(always)]
    fn enter(&mut self, step: Step, before_via: bool) {
        self.guide.enter(step);
        let Step { vertex, time, .. } = step;
        let mut links = self.area.links.span(vertex);
        if step.hops + 1 == self.area.max_length {
            // Only a link to the root can follow, and links are in order of target.
            links.end = links.end.min(links.start + 1);
        }
        let before_via = before_via && self.area.via != Some(vertex);
        self.frames.push(Frame { vertex, time, next: links.start, end: links.end, before_via });
    }
}
