//! Takes a slice of transfers through one shard of the accounts. A lane goes in stream order, and
//! so sees each account exactly as it stood at each transfer.

use super::features::{Parts, habit, history};
use super::graph::{Direction, Horizon, LATEST, Record, Roster, Shard, Side, Sides, Stamp};
use super::graph::{lines_of, prefetch_to_write};
use super::route::Visit;
use super::stats;
use super::{Config, Micros};

/// Larger values count as this. It is far past float32, and keeps the moments finite.
const LARGEST_VALUE: f64 = 1e78;
/// A visit follows a chain of pointers, and each link is fetched this many visits after the last.
const FETCH_STRIDE: usize = 3;

/// Consecutive transfers on their way into the lanes.
pub struct Arrivals<'a> {
    pub config: &'a Config,
    pub first_sequence: u64,
    pub records: &'a [Record],
    pub horizon: Horizon,
    /// How many transfers have left the window since the last arrivals.
    pub expired: usize,
    pub describe: bool,
}

pub struct Lane<'a> {
    pub shard: &'a mut Shard,
    /// Given to the lane of the amounts, whose lists tell when an account is no longer used.
    pub roster: Option<&'a mut Roster>,
    pub visits: &'a [Visit],
    /// The values of a further numeric field, which these lists hold in place of the amounts.
    pub field: Option<&'a [f64]>,
    pub parts: &'a Parts,
    /// One for each visit, laid out by `parts`.
    pub readings: &'a mut [f32],
}

impl Lane<'_> {
    pub fn apply(mut self, arrivals: &Arrivals) {
        let slots = self.visits.iter().map(|visit| visit.slot as usize + 1);
        self.shard
            .slots
            .resize_with(slots.fold(self.shard.slots.len(), usize::max), Sides::default);
        for step in 0..self.visits.len() + 4 * FETCH_STRIDE {
            let behind = |links: usize| {
                let number = step.wrapping_sub(links * FETCH_STRIDE);
                let visit = self.visits.get(number)?;
                Some((number, visit, &self.shard.slots[visit.slot as usize]))
            };
            if let Some((number, _, sides)) = behind(0) {
                prefetch_to_write(sides);
                let width = self.parts.width * usize::from(arrivals.describe);
                lines_of(&self.readings[number * width..][..width]).for_each(prefetch_to_write);
            }
            if let Some((_, visit, sides)) = behind(1) {
                Self::fetch_lists(sides, visit, arrivals);
            }
            if let Some((_, _, sides)) = behind(2) {
                sides.0.iter().for_each(Side::prefetch_trackers);
            }
            if let Some((_, _, sides)) = behind(3) {
                sides.0.iter().for_each(Side::prefetch_window_starts);
            }
            if let Some((number, ..)) = behind(4) {
                self.visit(number, arrivals);
            }
        }
        self.shard.sweep(arrivals.expired, arrivals.horizon.time, |slot| {
            self.roster.iter_mut().for_each(|roster| roster.free(slot));
        });
    }

    #[inline]
    fn fetch_lists(Sides(sides): &Sides, visit: &Visit, arrivals: &Arrivals) {
        let has_habits = arrivals.describe && arrivals.config.habit.is_some();
        let joined = &sides[visit.direction as usize];
        joined.prefetch_append();
        joined.prefetch_reading(if has_habits { LATEST } else { 0 });
        sides[visit.direction.reversed() as usize].prefetch_reading(0);
    }

    #[inline]
    fn visit(&mut self, number: usize, arrivals: &Arrivals) {
        let visit = self.visits[number];
        let (row, config, parts) = (visit.row as usize, arrivals.config, self.parts);
        let (transfer, Sides(sides)) =
            (&arrivals.records[row], &mut self.shard.slots[visit.slot as usize]);
        let value = self.field.map_or(transfer.value, |field| field[row]);
        // Adding zero turns a negative zero, which would sort apart, into a plain one.
        let value = value.clamp(-LARGEST_VALUE, LARGEST_VALUE) + 0.0;
        // A transfer to oneself makes two visits in a row, and the first does the work of both.
        let joined = match (transfer.source == transfer.target, visit.direction) {
            (false, Direction::Out) => &Direction::BOTH[..1],
            (false, Direction::In) => &Direction::BOTH[1..],
            (true, Direction::Out) => &Direction::BOTH[..],
            (true, Direction::In) => return,
        };
        let readings = &mut self.readings[number * parts.width..];

        // History is of earlier transfers only, so it is read before this one goes in.
        let mut scanned = [0; 2];
        if parts.has_recalled() {
            for (end, &direction) in joined.iter().enumerate() {
                let reading = arrivals.describe.then(|| &mut readings[end * parts.width..]);
                scanned = recall(sides, direction, (transfer, value), config, parts, reading);
            }
        }
        for &direction in joined.iter().filter(|_| !value.is_nan()) {
            let (owner, other) = direction.ends(transfer);
            let at = (Stamp::of(arrivals.first_sequence + row as u64), transfer.time);
            sides[direction as usize].push(owner, other, at, value, arrivals.horizon);
        }
        let statistics = readings[parts.statistics.clone()].as_chunks_mut().0;
        for (which, side) in sides.iter_mut().enumerate() {
            if let Some(window) = config.statistics {
                let out = arrivals.describe.then(|| &mut statistics[which]);
                scanned[which] = scanned[which].max(describe(side, transfer.time, window, out));
            }
            side.expect_reading(scanned[which]);
            side.trim(arrivals.horizon);
        }
        if joined.len() == 2 {
            readings.copy_within(parts.statistics.clone(), parts.width + parts.statistics.start);
        }
    }
}

/// What an account did before a transfer that is about to join its list in `direction`. Gives the
/// number of entries scanned on each side.
#[inline]
fn recall(
    sides: &mut [Side; 2],
    direction: Direction,
    (transfer, value): (&Record, f64),
    config: &Config,
    parts: &Parts,
    reading: Option<&mut [f32]>,
) -> [usize; 2] {
    let (now, windows) = (transfer.time, &config.history[..]);
    let Some(reading) = reading else {
        return sides.each_mut().map(|side| history::keep_up(side, now, windows));
    };
    let mut scanned = [0; 2];
    if !windows.is_empty() {
        let halves = reading[parts.history.clone()].chunks_exact_mut(parts.history.len() / 2);
        for (which, out) in halves.enumerate() {
            scanned[which] = history::of_account(&mut sides[which], now, value, windows, out);
        }
    }
    if let (Some(window), Direction::Out) = (config.pairs, direction) {
        let pairs = sides.each_mut().map(|s| history::of_pair(s, transfer.target, now, window));
        reading[parts.pair.clone()].copy_from_slice(pairs.as_flattened());
    }
    if let Some(window) = config.habit {
        let smallest = sides.each_mut().map(|side| habit::smallest(side, now - window));
        reading[parts.smallest.clone()].copy_from_slice(&smallest);
        let latest = sides[direction as usize].latest(now - window);
        reading[parts.comparisons.clone()].copy_from_slice(&habit::compare(now, value, latest));
    }
    scanned
}

/// Gives the number of entries scanned. Trackers move on whether or not the statistics are wanted,
/// so that every replica rounds alike.
#[inline]
fn describe(side: &mut Side, now: Micros, window: Micros, out: Option<&mut stats::Row>) -> usize {
    if out.is_none() && !side.is_busy() {
        return 0;
    }
    let recent = stats::statistics(side.tracked(now - window), now - window);
    if let Some(out) = out {
        recent.describe(now, out);
    }
    recent.scanned()
}
