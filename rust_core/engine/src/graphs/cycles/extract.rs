//! Finds a root's subgraph: what lies both ahead of the root and behind it.
//!
//! For simple cycles that is the root's strongly connected component among the edges open to it;
//! for temporal cycles, its cycle union. Under a length limit, the sweep backward goes half way,
//! and the sweep forward carries on past half way only where the other has been. Where far more
//! lies behind the root than ahead, as at a hub, the sweep backward stops sooner still.

use super::index::{Hop, Index, Root, within};
use super::subgraph::{Edge, ROOT, Subgraph};
use crate::graphs::lists::Lists;

const NONE: u32 = u32::MAX;
/// The edges that the sweep backward reads before the way forward is tried without it.
const FIRST_BUDGET: usize = if cfg!(test) { 4 } else { 256 };

#[derive(Clone, Copy)]
struct Mark {
    /// Edges into this vertex with keys below this one can lead back to the root.
    closing: u32,
    hops_back: u32,
    /// Edges out of this vertex with keys from this one on can be reached from the root.
    opening: u32,
    /// How far its lists have been read, so that a second visit reads only what it opens up.
    incoming_read: u32,
    outgoing_unread: u32,
    /// Its number in the subgraph.
    local: u32,
}

const UNMARKED: Mark = Mark {
    closing: 0,
    hops_back: NONE,
    opening: NONE,
    incoming_read: NONE,
    outgoing_unread: NONE,
    local: NONE,
};

/// A vertex to sweep from: the key that bounds its edges, and its hops from the root.
type Visit = (u32, u32, u32);

pub struct Extractor<'a> {
    index: &'a Index,
    marks: Vec<Mark>,
    /// The visits of both sweeps, kept until their marks are wiped.
    behind: Vec<Visit>,
    ahead: Vec<Visit>,
    vertices: u32,
    /// Each edge of the subgraph after its source. Those of one source are in falling order of key.
    found: Vec<(u32, Edge)>,
    by_target: Lists<(u32, Edge)>,
}

impl<'a> Extractor<'a> {
    pub fn new(index: &'a Index) -> Self {
        let marks = vec![UNMARKED; index.outgoing.len()];
        let (behind, ahead, found, by_target) = Default::default();
        Self { index, marks, behind, ahead, vertices: 0, found, by_target }
    }

    /// Fills `subgraph`, unless it finds that there is no cycle. With `last`, cycles end by that vertex.
    pub fn extract(&mut self, root: &Root, last: Option<u32>, subgraph: &mut Subgraph) -> bool {
        let index = self.index;
        let via = index.via.filter(|&via| via != root.vertex);
        let is_dead_end = |vertex| within(&index.outgoing[vertex], &root.keys).is_empty();
        if via.is_some_and(is_dead_end) || root.first.is_some_and(|hop| is_dead_end(hop.vertex)) {
            return false;
        }
        self.sweep(root, last);
        subgraph.via = via.map(|via| self.marks[via as usize].local);
        if subgraph.via == Some(NONE) || !self.found.iter().any(|(_, edge)| edge.target == ROOT) {
            return false;
        }
        let vertices = self.vertices as usize;
        self.by_target.regroup(vertices, self.found.iter().rev().map(|&it| (it.1.target, it)));
        subgraph.edges.regroup(vertices, self.by_target.items().iter().copied());
        subgraph.link_up();
        subgraph.temporal = index.temporal;
        subgraph.max_length = index.max_length.unwrap_or(NONE).min(self.vertices);
        true
    }

    /// Raises the budget until either sweep finishes, so that the cheaper one sets the cost.
    fn sweep(&mut self, root: &Root, last: Option<u32>) {
        let mut budget = FIRST_BUDGET;
        loop {
            for (vertex, ..) in self.behind.drain(..).chain(self.ahead.drain(..)) {
                self.marks[vertex as usize] = UNMARKED;
            }
            let (horizon, forward_budget) = match self.sweep_backward(root, last, budget) {
                Ok(horizon) => (horizon, usize::MAX),
                // An edge costs more going forward, where it is kept.
                Err(horizon) => (horizon, budget / 4),
            };
            if self.sweep_forward(root, last, horizon, forward_budget).is_some() {
                return;
            }
            budget *= 16;
        }
    }

    /// Marks the ways back to the root, and returns the length up to which it has seen them all:
    /// as an error, if it is the budget that ended it.
    fn sweep_backward(
        &mut self,
        root: &Root,
        last: Option<u32>,
        mut budget: usize,
    ) -> Result<u32, u32> {
        let Self { index, marks, behind, .. } = self;
        let radius = index.max_length.map_or(NONE, |length| length / 2);
        let second = root.first.map(|hop| hop.vertex);
        behind.push((root.vertex, root.keys.end, 0));
        marks[root.vertex as usize] = Mark { closing: NONE, hops_back: 0, ..UNMARKED };
        let mut next = 0;
        while let Some(&(vertex, until, hops)) = behind.get(next) {
            next += 1;
            if hops == radius {
                return Ok(radius);
            }
            if Some(vertex) == second {
                continue;
            }
            let incoming = &index.incoming[vertex];
            let mut read = match marks[vertex as usize].incoming_read {
                NONE => incoming.partition_point(|hop| hop.key < root.keys.start),
                read => read as usize,
            };
            let only = last.filter(|_| hops == 0);
            while let Some(hop) = incoming.get(read).filter(|hop| hop.key < until) {
                read += 1;
                budget = budget.checked_sub(1).ok_or(hops)?;
                let closing = if index.temporal { hop.key } else { root.keys.end };
                let mark = &mut marks[hop.vertex as usize];
                if closing > mark.closing && only.is_none_or(|only| only == hop.vertex) {
                    mark.closing = closing;
                    mark.hops_back = mark.hops_back.min(hops + 1);
                    behind.push((hop.vertex, closing, hops + 1));
                }
            }
            marks[vertex as usize].incoming_read = read as u32;
        }
        Ok(NONE)
    }

    /// Collects the edges that can be reached from the root and may lead back to it, unless the
    /// budget runs out.
    fn sweep_forward(
        &mut self,
        root: &Root,
        last: Option<u32>,
        horizon: u32,
        mut budget: usize,
    ) -> Option<()> {
        let index = self.index;
        self.found.clear();
        self.vertices = 1;
        let mark = &mut self.marks[root.vertex as usize];
        (mark.local, mark.opening) = (ROOT, 0);
        let spare_after = |hops: u32| index.max_length.unwrap_or(NONE) - hops - 1;
        let first = match &root.first {
            Some(hop) => std::slice::from_ref(hop),
            None => within(&index.outgoing[root.vertex], &root.keys),
        };
        budget = budget.checked_sub(first.len())?;
        for hop in first {
            if self.may_lead_back(hop, spare_after(0), horizon) {
                self.take(root, ROOT, hop, 1);
            }
        }
        let mut next = 0;
        while let Some(&(vertex, from, hops)) = self.ahead.get(next) {
            next += 1;
            let outgoing = &index.outgoing[vertex];
            let Mark { local, outgoing_unread, .. } = self.marks[vertex as usize];
            let mut unread = match outgoing_unread {
                NONE => outgoing.partition_point(|hop| hop.key < root.keys.end),
                unread => unread as usize,
            };
            let spare = spare_after(hops);
            while let Some(hop) = outgoing[..unread].last().filter(|hop| hop.key >= from) {
                unread -= 1;
                budget = budget.checked_sub(1)?;
                if self.may_lead_back(hop, spare, horizon)
                    && last.is_none_or(|last| (vertex == last) == (hop.vertex == root.vertex))
                {
                    self.take(root, local, hop, hops + 1);
                }
            }
            self.marks[vertex as usize].outgoing_unread = unread as u32;
        }
        Some(())
    }

    #[inline]
    fn may_lead_back(&self, hop: &Hop, spare_hops: u32, horizon: u32) -> bool {
        let mark = &self.marks[hop.vertex as usize];
        spare_hops > horizon || (hop.key < mark.closing && mark.hops_back <= spare_hops)
    }

    #[inline]
    fn take(&mut self, root: &Root, source: u32, hop: &Hop, hops: u32) {
        let mark = &mut self.marks[hop.vertex as usize];
        if mark.local == NONE {
            mark.local = self.vertices;
            self.vertices += 1;
        }
        self.found.push((source, Edge { target: mark.local, key: hop.key, id: hop.edge }));
        let opening = if self.index.temporal { hop.key + 1 } else { root.keys.start };
        if opening < mark.opening {
            mark.opening = opening;
            self.ahead.push((hop.vertex, opening, hops));
        }
    }
}
