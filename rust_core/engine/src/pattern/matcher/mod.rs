//! Runs a plan: a depth-first search from one transfer, over any [`Graph`].

mod budget;
mod evaluate;
mod example;
mod graph;
mod marks;
mod scan;

pub use budget::Budget;
pub use example::Example;
pub use graph::{Graph, Last};
use hashbrown::HashSet;

use super::plan::{Plan, Role, Search, Then};
use super::query::{Aggregate, Call};
use super::slots::{SLOTS, Slot};
use marks::Marks;

/// What each slot is bound to. An account has only an id.
pub struct Bindings {
    ids: [u32; SLOTS],
    timestamps: [i64; SLOTS],
    amounts: [f64; SLOTS],
}

impl Bindings {
    #[inline]
    pub fn id(&self, slot: Slot) -> u32 {
        self.ids[slot.index()]
    }

    #[inline]
    fn timestamp(&self, slot: Slot) -> i64 {
        self.timestamps[slot.index()]
    }

    #[inline]
    fn bind(&mut self, transfer: Slot, id: u32, timestamp: i64, amount: f64) {
        let slot = transfer.index();
        (self.ids[slot], self.timestamps[slot], self.amounts[slot]) = (id, timestamp, amount);
    }
}

/// One thread's working memory, kept from one search to the next.
pub struct Scratch {
    bindings: Bindings,
    /// All empty: one for each intersection that has been under way at once.
    spare_marks: Vec<Marks>,
}

impl Default for Scratch {
    fn default() -> Self {
        let bindings = Bindings { ids: [0; SLOTS], timestamps: [0; SLOTS], amounts: [0.0; SLOTS] };
        Self { bindings, spare_marks: Vec::new() }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Found {
    pub matches: u64,
    /// The budget ran out, so there may be more.
    pub truncated: bool,
}

/// Why a search ends early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stop {
    Enough,
    OutOfSteps,
}

type Searched<T = ()> = Result<T, Stop>;

/// What becomes of the matches of one search.
struct Tally<'v> {
    count: u64,
    enough: u64,
    kind: Kind<'v>,
    is_subquery: bool,
    /// Part of some list was left out.
    is_partial: bool,
}

enum Kind<'v> {
    Count,
    Distinct(HashSet<u64>),
    Sum(f64),
    Visit(&'v mut dyn FnMut(&Search, &Bindings)),
}

impl<'v> Tally<'v> {
    fn new(kind: Kind<'v>, enough: u64) -> Self {
        Self { count: 0, enough, kind, is_subquery: false, is_partial: false }
    }

    #[inline]
    fn add(&mut self) -> Searched {
        self.count += 1;
        if self.count < self.enough { Ok(()) } else { Err(Stop::Enough) }
    }
}

pub struct Matcher<'a, G> {
    graph: &'a G,
    scratch: &'a mut Scratch,
    budget: Budget<'a>,
}

impl<'a, G: Graph> Matcher<'a, G> {
    #[inline]
    pub fn new(graph: &'a G, scratch: &'a mut Scratch, budget: Budget<'a>) -> Self {
        Self { graph, scratch, budget }
    }

    /// Counts the matches that `last` completes in these roles, up to `enough`.
    #[inline]
    pub fn count(&mut self, plan: &Plan, roles: &[Role], last: &Last, enough: u64) -> Found {
        self.search(plan, roles, last, Tally::new(Kind::Count, enough))
    }

    /// As [`Self::count`], and shows each match to `visit`.
    pub fn visit(
        &mut self,
        plan: &Plan,
        roles: &[Role],
        last: &Last,
        enough: u64,
        visit: &mut dyn FnMut(&Search, &Bindings),
    ) -> Found {
        self.search(plan, roles, last, Tally::new(Kind::Visit(visit), enough))
    }

    #[inline]
    fn search(&mut self, plan: &Plan, roles: &[Role], last: &Last, mut tally: Tally) -> Found {
        self.scratch.bindings.bind(Slot::LAST, last.id, last.timestamp, last.amount);
        let mut possible = roles.iter().take_while(|role| role.lateness <= last.lateness);
        let end = possible
            .try_for_each(|role| self.start(&plan.searches[role.search], role, last, &mut tally));
        Found { matches: tally.count, truncated: tally.is_partial || end == Err(Stop::OutOfSteps) }
    }

    #[inline]
    fn start(&mut self, search: &Search, role: &Role, last: &Last, tally: &mut Tally) -> Searched {
        let (edge, is_loop) = (role.edge, last.source == last.target);
        if is_loop != (edge.source == edge.target) {
            return Ok(());
        }
        let mut ends = [last.source, last.target];
        for _ in 0..if edge.directed || is_loop { 1 } else { 2 } {
            let bindings = &mut self.scratch.bindings;
            bindings.bind(edge.transfer, last.id, last.timestamp, last.amount);
            [bindings.ids[edge.source.index()], bindings.ids[edge.target.index()]] = ends;
            self.proceed(search, &role.then, tally)?;
            ends.reverse();
        }
        Ok(())
    }

    #[inline]
    fn proceed(&mut self, search: &Search, then: &Then, tally: &mut Tally) -> Searched {
        for &check in &then.checks {
            if !self.holds(search, &search.shape.conditions[check])? {
                return Ok(());
            }
        }
        match then.step {
            Some(step) => self.step(search, &search.steps[step], tally),
            None => self.complete(search, tally),
        }
    }

    fn complete(&mut self, search: &Search, tally: &mut Tally) -> Searched {
        let returned = match (&tally.kind, &search.shape.returned) {
            (Kind::Distinct(_) | Kind::Sum(_), Some(returned)) => self.number(search, returned)?,
            _ => 0.0,
        };
        match &mut tally.kind {
            Kind::Count => {}
            Kind::Visit(visit) => visit(search, &self.scratch.bindings),
            _ if returned.is_nan() => return Ok(()),
            Kind::Sum(sum) => *sum += returned,
            Kind::Distinct(seen) => {
                // Adding zero makes one value of 0.0 and -0.0.
                if !seen.insert((returned + 0.0).to_bits()) {
                    return Ok(());
                }
            }
        }
        tally.add()
    }

    /// The value of a subquery. A count stops at `enough`.
    fn aggregate(&mut self, outer: &Search, call: Call, enough: u64) -> Searched<f64> {
        let subplan = &outer.subqueries[call.subquery];
        let kind = match subplan.aggregate {
            Aggregate::Count => Kind::Count,
            Aggregate::CountDistinct => Kind::Distinct(HashSet::new()),
            Aggregate::Sum => Kind::Sum(0.0),
        };
        let mut tally = Tally { is_subquery: true, ..Tally::new(kind, enough) };
        let mut searches = subplan.searches.iter();
        match (
            searches.try_for_each(|(search, then)| self.proceed(search, then, &mut tally)),
            tally.kind,
        ) {
            // Nothing can be told from part of a subquery, and counts stay lower bounds.
            (Err(Stop::OutOfSteps), _) => Err(Stop::OutOfSteps),
            (_, Kind::Sum(sum)) => Ok(sum),
            _ => Ok(tally.count as f64),
        }
    }
}
