//! Takes a slice of transfers through one shard of the accounts. It goes in stream order, and so
//! shows the groups each account exactly as it stood at each transfer.

use super::graph::{Direction, Entry, Horizon, NameTable, Record, Shard, Side, Sides, Stamp};
use super::graph::{Sharding, Verdicts, lines_of, prefetch_to_write};
use super::group::Visit;
use super::groups::Pass;
use super::route::Endpoint;
use super::summary::{Summaries, Summary};
use super::{FeatureSet, Micros};

/// Larger values count as this. It is far past float32, and keeps the moments finite.
const LARGEST_VALUE: f64 = 1e78;
/// A visit follows a chain of pointers, and each link is fetched this many visits after the last.
const PREFETCH_STRIDE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Insert,
    /// The groups also take their readings.
    Compute,
    /// From a snapshot, whose summaries have these transfers already.
    Restore,
}

/// Consecutive transfers on their way into the shards.
pub struct Arrivals<'a> {
    pub features: &'a FeatureSet,
    pub mode: Mode,
    pub first_sequence: u64,
    pub records: &'a [Record],
    /// Their own, before the records' times if they came late.
    pub timestamps: &'a [Micros],
    pub horizon: Horizon,
    /// How many transfers have left the window since the last arrivals.
    pub expired: usize,
    pub verdicts: &'a Verdicts,
    pub sharding: Sharding,
    pub is_in_cache: bool,
}

pub struct ShardInsert<'a> {
    pub shard: &'a mut Shard,
    pub number: usize,
    pub endpoints: &'a [Endpoint],
    /// One for each endpoint, each `width` long.
    pub readings: &'a mut [f32],
    pub width: usize,
    /// The values of a further numeric field, which these lists hold in place of the amounts.
    pub field: Option<&'a [f64]>,
    /// These go with the lists of the amounts, which tell when an account is no longer used.
    pub names: Option<&'a mut NameTable>,
    pub summaries: &'a mut [Summaries],
}

impl ShardInsert<'_> {
    pub fn run(mut self, arrivals: &Arrivals) {
        let slots = self.endpoints.iter().map(|endpoint| endpoint.slot as usize + 1);
        let slots = slots.fold(self.shard.slots.len(), usize::max);
        self.shard.slots.resize_with(slots, Sides::default);
        self.summaries.iter_mut().for_each(|summaries| summaries.make_room(slots));
        let lead = if arrivals.is_in_cache { 0 } else { 4 * PREFETCH_STRIDE };
        for step in 0..self.endpoints.len() + lead {
            if lead > 0 {
                self.prefetch(step, arrivals);
            }
            if let Some(number) = step.checked_sub(lead) {
                self.visit(number, arrivals);
            }
        }
        let oldest_viewable = arrivals.horizon.time + arrivals.features.retention;
        self.shard.sweep(arrivals.expired, arrivals.horizon.time, |slot, mut is_unused| {
            self.summaries
                .iter_mut()
                .for_each(|all| is_unused &= all.expire(slot, oldest_viewable));
            let account = arrivals.sharding.account(self.number, slot as u32);
            is_unused &= arrivals.verdicts.findings(account).is_none();
            self.names.iter_mut().filter(|_| is_unused).for_each(|names| names.free(slot));
        });
    }

    #[inline]
    fn prefetch(&self, step: usize, arrivals: &Arrivals) {
        let computing = usize::from(arrivals.mode == Mode::Compute);
        let is_visited = |number: &usize| {
            arrivals.mode != Mode::Restore && !arrivals.features.passing_summaries.contains(number)
        };
        let summaries = (0..self.summaries.len()).filter(is_visited).map(|n| &self.summaries[n]);
        let behind = |links: usize| {
            let endpoint = self.endpoints.get(step.wrapping_sub(links * PREFETCH_STRIDE))?;
            let slot = endpoint.slot as usize;
            Some((slot, endpoint.direction, &self.shard.slots[slot]))
        };
        if let Some((slot, _, sides)) = behind(0) {
            prefetch_to_write(sides);
            summaries.clone().for_each(|all| all.prefetch_heads(slot));
            let width = self.width * computing;
            lines_of(&self.readings[step * width..][..width]).for_each(prefetch_to_write);
        }
        if let Some((_, direction, Sides(sides))) = behind(1) {
            sides[direction as usize].prefetch_append();
            sides[direction as usize].prefetch_reading(arrivals.features.latest * computing);
            sides[direction.reversed() as usize].prefetch_reading(0);
        }
        if let Some((slot, _, Sides(sides))) = behind(2) {
            sides.iter().for_each(Side::prefetch_trackers);
            summaries.flat_map(|all| all.of(slot)).for_each(Summary::prefetch);
        }
        if let Some((_, _, Sides(sides))) = behind(3) {
            sides.iter().for_each(Side::prefetch_tracked_entries);
        }
    }

    #[inline]
    fn visit(&mut self, number: usize, arrivals: &Arrivals) {
        let Endpoint { slot, row, direction } = self.endpoints[number];
        let (row, slot, groups) = (row as usize, slot as usize, &arrivals.features.groups);
        let transfer = &arrivals.records[row];
        // A transfer to oneself has two endpoints in a row, and the first does the work of both.
        let joined = match (transfer.source == transfer.target, direction) {
            (false, Direction::Out) => &Direction::BOTH[..1],
            (false, Direction::In) => &Direction::BOTH[1..],
            (true, Direction::Out) => &Direction::BOTH[..],
            (true, Direction::In) => return,
        };
        let value = self.field.map_or(transfer.value, |field| field[row]);
        // Adding zero turns a negative zero, which would sort apart, into a plain one.
        let value = value.clamp(-LARGEST_VALUE, LARGEST_VALUE) + 0.0;
        let (sides, summaries) = (&mut self.shard.slots[slot].0, &mut *self.summaries);
        let mut visit = Visit {
            transfer,
            value,
            direction,
            sides,
            verdicts: arrivals.verdicts,
            scanned: [0; 2],
            summaries,
            own: 0,
            slot,
        };
        let pass =
            Pass { is_field: self.field.is_some(), is_restoring: arrivals.mode == Mode::Restore };
        let is_computing = arrivals.mode == Mode::Compute;
        let reading_at = |end: usize| (number + end) * self.width..(number + end + 1) * self.width;

        for (end, &direction) in joined.iter().enumerate() {
            visit.direction = direction;
            let reading = is_computing.then(|| &mut self.readings[reading_at(end)]);
            groups.visit::<false>(&mut visit, pass, reading);
        }
        for &direction in joined.iter().filter(|_| !value.is_nan()) {
            let (owner, other) = direction.ends(transfer);
            let stamp = Stamp::of(arrivals.first_sequence + row as u64);
            let is_late = arrivals.timestamps[row] < transfer.time;
            let entry = Entry::new(other, stamp, transfer.time, value, is_late);
            visit.sides[direction as usize].push(owner, entry, arrivals.horizon);
        }
        for (end, &direction) in joined.iter().enumerate() {
            visit.direction = direction;
            let reading = is_computing.then(|| &mut self.readings[reading_at(end)]);
            groups.visit::<true>(&mut visit, pass, reading);
        }
        for (side, scanned) in visit.sides.iter_mut().zip(visit.scanned) {
            side.expect_reading(scanned);
            side.trim(arrivals.horizon);
        }
    }
}
