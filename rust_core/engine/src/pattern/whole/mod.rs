//! All the matches in a whole graph, exactly, on all the threads of the current pool.

mod index;
mod induced;
mod transfers;

use std::sync::Arc;

use index::{Block, Index, View};
pub use transfers::{Shared, Transfers};

use super::matcher::Bindings;
use super::plan::{Role, Search};
use super::{Budget, Error, Matcher, Pattern, Plan, Scratch, Span};
use crate::graphs::run::{Collector, PerThread, Run, for_each_root};

/// In a listed match, fills the places of a path that is shorter than it could be.
pub const ABSENT: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The graph has no times, or they are to be ignored.
    pub untimed: bool,
    /// Each edge stands for both directions, so arrows say nothing.
    pub undirected: bool,
    /// Accounts that the pattern does not join must not be joined.
    pub induced: bool,
}

impl Pattern {
    /// Subqueries see nothing after a match's last transfer, so they too depend on the order.
    pub fn depends_on_order(&self) -> bool {
        self.inputs.timestamps.is_some()
            || self.shapes.iter().any(|shape| !shape.subqueries.is_empty())
    }

    pub fn plan_with(&self, options: Options) -> Result<Plan, Error> {
        let mut shapes = self.shapes.clone();
        for shape in &mut shapes {
            if options.undirected {
                induced::drop_arrows(shape);
            }
            if options.induced {
                let message = "an induced pattern may have one account or transfer fewer";
                induced::forbid_other_edges(shape).ok_or_else(|| Span::default().error(message))?;
            }
        }
        let plan = Plan::of(shapes, self.within)?;
        Ok(if options.untimed { plan.without_order() } else { plan })
    }
}

/// A search that can be run in shares. Its roots are the transfers.
pub struct Prepared {
    index: Index,
    plan: Plan,
    /// How many members each of the pattern's columns has in a listed match.
    widths: Vec<usize>,
}

struct Worker<'run> {
    scratch: Scratch,
    block: Option<Arc<Block>>,
    collector: Collector<'run>,
}

impl Prepared {
    /// `plan` must be untimed if `transfers` are.
    pub fn new(transfers: Transfers, pattern: &Pattern, plan: Plan) -> Self {
        let widths = pattern.columns.iter().map(|column| column.longest.unwrap_or(1)).collect();
        Self { index: Index::new(transfers, plan.reach), plan, widths }
    }

    pub fn roots(&self) -> usize {
        self.index.transfers.sources.len()
    }

    /// A match's size is the number of its transfers.
    pub fn search(&self, run: &Run) {
        let mut roles = Vec::from_iter(
            self.plan.roles.chunk_by(|a, b| a.search == b.search && a.lateness == b.lateness),
        );
        // No transfer of a file is late.
        roles.retain(|roles| roles[0].lateness == 0);
        let workers = PerThread::new(run, || Worker {
            scratch: Scratch::default(),
            block: None,
            collector: Collector::new(run),
        });
        for_each_root(self.roots(), run, |roots| {
            workers.with(|worker| {
                roots.for_each(|root| self.search_root(root, &roles, worker, run));
                worker.collector.publish();
            });
        });
    }

    #[inline]
    fn search_root(&self, root: usize, by_shape: &[&[Role]], worker: &mut Worker, run: &Run) {
        let Worker { scratch, block, collector } = worker;
        block.take_if(|block| !block.roots.contains(&root));
        let (block, transfers) =
            (block.get_or_insert_with(|| self.index.block_of(root)), &self.index.transfers);
        let last = transfers.get(root as u32);
        let view =
            View { transfers, block, is_timed: !transfers.timestamps.is_empty(), last: last.id };
        let is_stopped = || run.is_stopped();
        let mut matcher = Matcher::new(&view, scratch, Budget::new(None, &is_stopped));
        // One more than the limit tells that it cut the search short.
        let enough = run.allowance().map_or(u64::MAX, |left| left + 1);
        for roles in by_shape {
            let size = self.plan.searches[roles[0].search].shape.edges.len();
            if collector.is_listing() {
                matcher.visit(&self.plan, roles, &last, enough, &mut |search, bindings| {
                    collector.add_sized(size, self.members(search, bindings));
                });
            } else if let matches @ 1.. = matcher.count(&self.plan, roles, &last, enough).matches {
                collector.count(size, matches);
            }
        }
    }

    fn members(&self, search: &Search, bindings: &Bindings) -> impl Iterator<Item = u32> {
        search.shape.columns.iter().zip(&self.widths).flat_map(|(slots, &width)| {
            (0..width).map(|place| slots.get(place).map_or(ABSENT, |&slot| bindings.id(slot)))
        })
    }
}
