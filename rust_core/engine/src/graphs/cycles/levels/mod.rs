//! V-FEC and T-FEC (Benachour et al.): all open paths grow level by level, shortest cycles first.
//!
//! A path's level is its length plus its distance back to the root, not its length alone. So a
//! path that cannot close yet is not copied from level to level, and empty levels are skipped.

mod frontier;

use frontier::{Frontier, Origin, Parcel};

use super::area::{Area, Step};
use super::index::{Index, within};
use super::locks::Reach;
use super::report::Reporter;
use super::survey::Surveyor;
use super::walk::{Frame, Guide, Observer, Verdict, Walk};
use crate::graphs::run::{Collector, Crew, Run, Worker, work_through};

#[derive(Clone, Copy, PartialEq)]
pub enum Seeds {
    Vertices,
    /// A root with one vertex before it and one after. Distances are then by way of that vertex
    /// before it, and prune more.
    Triplets,
}

pub fn search(index: &Index, seeds: Seeds, run: &Run) {
    let mut frontier = Frontier::new(index.roots.len(), index.min_length.max(2));
    while let Some(length) = frontier.next_level().filter(|_| !run.is_stopped()) {
        let frontier = &frontier;
        work_through(frontier.due.len(), run, || Searcher {
            index,
            seeds,
            length,
            surveyor: Surveyor::new(index),
            walk: Walk::default(),
            ends: Ends {
                reporter: Reporter::new(run, length),
                frontier,
                parcel: 0,
                origin: (0, None),
                made: Vec::new(),
            },
        });
    }
}

/// Lets a path go on while it can close at the current length.
#[derive(Clone, Default)]
struct Level {
    length: u32,
    reach: Reach,
    on_path: Vec<bool>,
}

impl Guide for Level {
    fn reset(&mut self, area: &Area) {
        self.reach.aim_at_root(area);
        self.on_path.clear();
        self.on_path.resize(area.vertices(), false);
    }

    #[inline]
    fn judge(&mut self, area: &Area, step: Step) -> Verdict {
        if self.on_path[step.vertex as usize] || !self.reach.admits(step) {
            return Verdict::Skip;
        }
        let shortest = self.reach.shortest_cycle(area, step);
        if shortest <= self.length { Verdict::Enter } else { Verdict::Defer(shortest) }
    }

    fn enter(&mut self, step: Step) {
        self.on_path[step.vertex as usize] = true;
    }

    fn leave(&mut self, _: &Area, vertex: u32) {
        self.on_path[vertex as usize] = false;
    }
}

/// Sends the paths that close to the reporter, and those that must wait to the frontier.
struct Ends<'a> {
    reporter: Reporter<'a>,
    frontier: &'a Frontier,
    /// The parcel being searched, and the origin of the current area.
    parcel: usize,
    origin: Origin,
    made: Vec<Parcel>,
}

impl Observer for Ends<'_> {
    #[inline]
    fn closed(&mut self, area: &Area, path: &[Frame]) {
        self.reporter.closed(area, path);
    }

    fn deferred(&mut self, path: &[Frame], shortest: u32) {
        self.frontier.due[self.parcel].leads_to(shortest);
        let open = self.made.iter().rposition(|parcel| parcel.has_room_for(self.origin, shortest));
        if self.frontier.reserve(path.len(), open.is_none()) {
            let open = open.unwrap_or_else(|| {
                self.made.push(Parcel::new(self.origin, shortest));
                self.made.len() - 1
            });
            self.made[open].push(path.iter().map(Frame::link));
        }
    }

    fn is_stopped(&self) -> bool {
        self.reporter.is_stopped()
    }
}

struct Searcher<'a> {
    index: &'a Index,
    seeds: Seeds,
    length: u32,
    surveyor: Surveyor<'a>,
    walk: Walk<Level>,
    ends: Ends<'a>,
}

type Stolen = (Walk<Level>, usize, Origin);

impl Searcher<'_> {
    fn extend(&mut self, parcel: &Parcel, origin: Origin, crew: &Crew<Stolen>) {
        let (root, last) = origin;
        if !self.surveyor.survey(&self.index.roots[root], last, &mut self.walk.area) {
            return;
        }
        self.walk.guide.length = self.length;
        self.walk.reset();
        self.ends.origin = origin;
        self.ends.reporter.forget_area();
        for path in parcel.paths() {
            if self.ends.is_stopped() {
                break;
            }
            self.walk.begin(path);
            self.finish(crew);
        }
        self.ends.frontier.keep(&mut self.ends.made);
    }

    fn finish(&mut self, crew: &Crew<Stolen>) {
        while self.walk.advance(crew.grain(self.walk.grain()), &mut self.ends) {
            self.ends.reporter.collector.publish();
            if crew.wants_task()
                && let Some(stolen) = self.walk.split()
            {
                crew.give((stolen, self.ends.parcel, self.ends.origin));
            }
        }
    }
}

impl<'a> Worker<'a> for Searcher<'a> {
    type Task = Stolen;

    fn start(&mut self, parcel: usize, crew: &Crew<Stolen>) {
        self.ends.parcel = parcel;
        let parcel = &self.ends.frontier.due[parcel];
        let (root, last) = parcel.origin;
        if self.seeds == Seeds::Vertices || last.is_some() {
            return self.extend(parcel, parcel.origin, crew);
        }
        let start = &self.index.roots[root];
        let closing = within(&self.index.incoming[start.vertex], &start.keys);
        let mut lasts: Vec<u32> = closing.iter().map(|hop| hop.vertex).collect();
        lasts.sort_unstable();
        lasts.dedup();
        for last in lasts {
            if !self.ends.is_stopped() {
                self.extend(parcel, (root, Some(last)), crew);
            }
        }
    }

    fn resume(&mut self, stolen: Stolen, crew: &Crew<Stolen>) {
        (self.walk, self.ends.parcel, self.ends.origin) = stolen;
        self.ends.reporter.forget_area();
        self.finish(crew);
        self.ends.frontier.keep(&mut self.ends.made);
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.ends.reporter.collector
    }
}
