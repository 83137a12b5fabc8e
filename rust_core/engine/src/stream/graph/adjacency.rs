//! Every account's lists, and the sweep that frees those that have left the window.

use hashbrown::HashSet;

use super::{Account, Direction, Horizon, Sharding, Side};
use crate::stream::Micros;

/// Accounts that the sweep visits for each transfer that expires. One brings at most two.
const SWEEP_PACE: usize = 8;
/// A small graph is swept slowly, or its regular accounts would be freed just to come back.
const SHORTEST_LAP: usize = 1 << 16;

/// An account's lists, by direction. A transfer reads both, so they share a cache line.
#[derive(Default)]
#[repr(align(64))]
pub struct Sides(pub [Side; 2]);

const _: () = assert!(size_of::<Sides>() == 64);

pub struct Adjacency {
    sharding: Sharding,
    pub shards: Vec<Shard>,
}

impl Adjacency {
    pub fn new(sharding: Sharding) -> Self {
        let most_visits = SWEEP_PACE * SHORTEST_LAP / sharding.shards();
        let shard = |_| Shard { most_visits, ..Shard::default() };
        Self { sharding, shards: (0..sharding.shards()).map(shard).collect() }
    }

    /// Whether its lists are too many to stay in cache.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.shards[0].slots.len() * self.shards.len() > 1 << 15
    }

    #[inline]
    pub fn sides(&self, account: Account) -> &Sides {
        let (shard, slot) = self.sharding.locate(account);
        &self.shards[shard].slots[slot]
    }

    #[inline]
    pub fn side(&self, direction: Direction, account: Account) -> &Side {
        &self.sides(account).0[direction as usize]
    }

    /// Takes the account's transfers out of its own lists and out of its counterparties'.
    pub(super) fn erase(&mut self, account: Account, horizon: Horizon) {
        let Some(Sides(sides)) = self.sides_mut(account).map(std::mem::take) else { return };
        for (side, direction) in sides.iter().zip(Direction::BOTH) {
            let held = side.entries().iter().filter(|entry| entry.time >= horizon.time);
            for other in held.map(|entry| entry.other).collect::<HashSet<_>>() {
                if let Some(Sides(theirs)) = self.sides_mut(other) {
                    theirs[direction.reversed() as usize].remove_with(other, account, horizon);
                }
            }
        }
    }

    fn sides_mut(&mut self, account: Account) -> Option<&mut Sides> {
        let (shard, slot) = self.sharding.locate(account);
        self.shards[shard].slots.get_mut(slot)
    }
}

#[derive(Default)]
#[repr(align(64))]
pub struct Shard {
    pub slots: Vec<Sides>,
    sweep_position: usize,
    /// Visits owed to the sweep, times `SHORTEST_LAP`.
    sweep_credit: usize,
    /// The most that one expired transfer adds to that.
    most_visits: usize,
}

impl Shard {
    /// Moves the sweep on for `expired` transfers of any shard. It frees the lists that end before
    /// `time`, and tells of each slot that it visits, and whether that is left with none.
    pub fn sweep(&mut self, expired: usize, time: Micros, mut visit: impl FnMut(usize, bool)) {
        let slots = self.slots.len();
        self.sweep_credit += expired * slots.min(self.most_visits);
        let visits = (self.sweep_credit / SHORTEST_LAP).min(slots);
        self.sweep_credit %= SHORTEST_LAP;
        for slot in (self.sweep_position..slots).chain(0..slots).take(visits) {
            let Sides([outgoing, incoming]) = &mut self.slots[slot];
            visit(slot, outgoing.free_if_before(time) & incoming.free_if_before(time));
            self.sweep_position = slot + 1;
        }
    }
}
