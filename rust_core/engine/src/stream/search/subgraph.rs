//! The part of the graph that could close a cycle through one transfer, numbered afresh.

use super::Budget;
use super::marks::Marks;
use crate::stream::Micros;
use crate::stream::graph::{Account, Direction, Entry, Record, Stamp, View};

pub type Node = u32;

/// A cycle is closed by a path from the transfer's target to its source.
pub const TARGET: Node = 0;
pub const SOURCE: Node = 1;
pub const FAR: u32 = u32::MAX;
/// Before any timestamp. A late transfer's may lie before the window that holds it.
pub const LONG_AGO: Micros = Micros::MIN / 2;
const NO_LINK: u32 = u32::MAX;

/// All transfers from one account to another, by way of the latest.
#[derive(Clone, Copy)]
struct Link {
    payee: Node,
    /// The payer's next link.
    next: u32,
    latest: Latest,
}

/// Where the latest transfer of a link is stored.
#[derive(Clone, Copy)]
pub struct Latest {
    pub time: Micros,
    pub is_late: bool,
    pub direction: Direction,
    pub owner: Account,
    pub place: u32,
}

impl Latest {
    /// The link's transfers, newest first. They may run on past the view's window.
    pub fn and_earlier<'g>(&self, view: View<'g>) -> impl Iterator<Item = &'g Entry> + use<'g> {
        let entries = view.entries(self.direction, self.owner);
        let previous = |&place: &usize| entries[place].previous(place);
        std::iter::successors(Some(self.place as usize), previous).map(|place| &entries[place])
    }

    /// The latest timestamp before `deadline` among the link's transfers in the view.
    #[inline]
    pub fn before(&self, deadline: Micros, view: View, budget: &mut Budget) -> Option<Micros> {
        if self.time < deadline && !self.is_late {
            return Some(self.time).filter(|&time| time >= view.since);
        }
        self.last_before(deadline, view, budget).map(|(timestamp, _)| timestamp)
    }

    fn last_before(
        &self,
        deadline: Micros,
        view: View,
        budget: &mut Budget,
    ) -> Option<(Micros, Stamp)> {
        let mut last: Option<(Micros, Stamp)> = None;
        // An expired transfer may or may not be there, so it must cost no step.
        for entry in self.and_earlier(view).take_while(|entry| entry.time >= view.since) {
            let is_better = |time: Micros| last.is_none_or(|(best, _)| time > best);
            // No timestamp is after the time at which its transfer was applied.
            if !is_better(entry.time) {
                break;
            }
            budget.left -= 1;
            let timestamp = view.timestamp(entry);
            if timestamp < deadline && is_better(timestamp) {
                last = Some((timestamp, entry.stamp));
            }
        }
        last
    }
}

/// A link as its payee sees it.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub payer: Node,
    /// The fewest hops from `TARGET` to the payer.
    pub distance: u32,
    link: u32,
}

#[derive(Clone, Copy)]
struct NodeLinks {
    first_out: u32,
    distance: u32,
    /// Its steps. Until `finish`, the end counts its links in.
    steps: (u32, u32),
}

#[derive(Default)]
pub struct Subgraph {
    marks: Marks,
    nodes: Vec<NodeLinks>,
    links: Vec<Link>,
    steps: Vec<Step>,
    queue: Vec<Node>,
    /// Until the two explorations have met, there is no path.
    pub has_met: bool,
    has_path: bool,
    /// For temporal cycles: no path from `TARGET` reaches the node earlier than this.
    pub earliest: Vec<Micros>,
}

impl Subgraph {
    pub fn reset(&mut self, transfer: &Record) {
        self.marks.clear();
        self.nodes.clear();
        self.links.clear();
        self.node(transfer.target);
        self.node(transfer.source);
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn account(&self, node: Node) -> Account {
        self.marks.accounts()[node as usize]
    }

    #[inline]
    pub fn has(&self, account: Account) -> bool {
        self.marks.contains(account)
    }

    /// The account's node, and whether it is new.
    #[inline]
    pub fn node(&mut self, account: Account) -> (Node, bool) {
        let (node, is_new) = self.marks.insert(account);
        if is_new {
            self.nodes.push(NodeLinks { first_out: NO_LINK, distance: FAR, steps: (0, 0) });
        }
        (node, is_new)
    }

    /// Adds the link found in `owner`'s list. Each link must be added only once.
    #[inline]
    pub fn link(&mut self, owner: Node, other: Node, latest: Latest) {
        let (payer, payee) = match latest.direction {
            Direction::Out => (owner, other),
            Direction::In => (other, owner),
        };
        let next =
            std::mem::replace(&mut self.nodes[payer as usize].first_out, self.links.len() as u32);
        self.links.push(Link { payee, next, latest });
        self.nodes[payee as usize].steps.1 += 1;
    }

    /// Gives each node its steps back, nearest to `TARGET` first, leaving out those that no path
    /// of `hops` can take.
    pub fn finish(&mut self, hops: u32) {
        self.has_path = false;
        if !std::mem::take(&mut self.has_met) {
            return;
        }
        let mut start = 0;
        for node in &mut self.nodes {
            start += std::mem::replace(&mut node.steps, (start, start)).1;
        }
        self.steps.resize(self.links.len(), Step::default());
        self.nodes[TARGET as usize].distance = 0;
        self.queue.clear();
        self.queue.push(TARGET);
        let mut visited = 0;
        while let Some(&payer) = self.queue.get(visited) {
            visited += 1;
            let NodeLinks { first_out: mut link, distance, .. } = self.nodes[payer as usize];
            while link != NO_LINK && distance < hops {
                let Link { payee, next, .. } = self.links[link as usize];
                let node = &mut self.nodes[payee as usize];
                self.steps[node.steps.1 as usize] = Step { payer, distance, link };
                node.steps.1 += 1;
                if node.distance == FAR {
                    node.distance = distance + 1;
                    self.queue.push(payee);
                }
                link = next;
            }
        }
        self.has_path = self.nodes[SOURCE as usize].distance != FAR;
    }

    pub fn has_path(&self) -> bool {
        self.has_path
    }

    /// Readies a subgraph that was explored by hops for a walk by time.
    pub fn know_no_arrivals(&mut self) {
        self.earliest.clear();
        self.earliest.resize(if self.has_path { self.len() } else { 0 }, LONG_AGO);
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    #[inline]
    pub fn steps_into(&self, node: Node) -> (u32, u32) {
        self.nodes[node as usize].steps
    }

    #[inline]
    pub fn latest(&self, step: &Step) -> &Latest {
        &self.links[step.link as usize].latest
    }

    /// The step's last transfer or, given a `deadline`, its last before that, which must exist.
    pub fn stamp(&self, step: &Step, deadline: Option<Micros>, view: View) -> Stamp {
        let latest = self.latest(step);
        let chosen = match deadline {
            Some(deadline) => latest.last_before(deadline, view, &mut Budget::of(None)),
            None => latest.and_earlier(view).next().map(|entry| (entry.time, entry.stamp)),
        };
        chosen.expect("the walk took this step").1
    }
}
