//! Finds the transfers of about some amount in a long list, reading two bytes of each.

use crate::stream::graph::{Account, Direction, Entry, Side, Tracker, View};
use crate::stream::graph::{prefetch, prefetch_to_write};

/// A shorter list is read as it is.
const WORTH_INDEXING: usize = 128;
const KEYS_AT_ONCE: usize = 1024;
const LANES: usize = 16;

/// For each entry of a list, the top bits of its value as a 32-bit float. Of positive values,
/// those rise as the values do.
#[derive(Default)]
struct Keys(Vec<u16>);

impl Tracker for Keys {
    fn shift(&mut self, expired: usize) {
        self.0.drain(..expired.min(self.0.len()));
    }

    fn prefetch(&self, _: &[Entry]) {
        prefetch_to_write(self.0.as_ptr_range().end);
    }
}

fn key(value: f64) -> u16 {
    ((value as f32).to_bits() >> 16) as u16
}

/// To be called after each transfer that joins the list.
#[inline]
pub fn index_amounts(side: &mut Side) {
    if let (entries, Some(trackers)) = side.tracked(0)
        && entries.len() > WORTH_INDEXING
    {
        let Keys(keys) = trackers.get_or_insert_with(Keys::default);
        keys.extend(entries[keys.len()..].iter().map(|entry| key(entry.value)));
    }
}

/// Visits, oldest first, those entries at `places` whose values are within the positive bounds.
#[inline]
pub fn try_each_within<E>(
    (view, direction, account): (View, Direction, Account),
    (start, end): (usize, usize),
    (least, most): (f64, f64),
    mut visit: impl FnMut(&Entry) -> Result<(), E>,
) -> Result<(), E> {
    let side = view.graph.adjacency.side(direction, account);
    let (entries, is_within) =
        (&side.entries()[start..end], |e: &&Entry| e.has_value_within(least, most));
    let keys = (entries.len() > 2 * LANES).then(|| side.tracker::<Keys>()?.0.get(start..end));
    let Some(keys) = keys.flatten() else {
        return entries.iter().filter(is_within).try_for_each(visit);
    };
    let (lowest, range) = (key(least), key(most) - key(least));
    let is_near = |key: &u16| key.wrapping_sub(lowest) <= range;
    for (keys, entries) in keys.chunks(KEYS_AT_ONCE).zip(entries.chunks(KEYS_AT_ONCE)) {
        // All the matches are asked for before the first is read, so that their misses overlap.
        let (mut near, mut count) = ([0_u16; KEYS_AT_ONCE], 0);
        for (keys, first) in keys.chunks(LANES).zip((0..).step_by(LANES)) {
            let mut matches = matches_among(keys, is_near);
            while matches != 0 {
                near[count] = first + matches.trailing_zeros() as u16;
                prefetch(&entries[usize::from(near[count])]);
                (matches, count) = (matches & (matches - 1), count + 1);
            }
        }
        let near = near[..count].iter().map(|&place| &entries[usize::from(place)]);
        near.filter(is_within).try_for_each(&mut visit)?;
    }
    Ok(())
}

/// A bit for each key. It vectorises when they are `LANES` many.
#[inline(always)]
fn matches_among(keys: &[u16], is_near: impl Fn(&u16) -> bool) -> u16 {
    let bits = |keys: &[u16]| {
        keys.iter().zip(0..).fold(0, |bits, (key, lane)| bits | u16::from(is_near(key)) << lane)
    };
    keys.first_chunk::<LANES>().map_or_else(|| bits(keys), |whole| bits(whole))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stream::graph::{Graph, Horizon, Sharding, Sides, Stamp};

    #[test]
    fn agrees_with_a_scan_as_the_list_grows_and_is_trimmed() {
        let (mut random, mut graph) =
            (fastrand::Rng::with_seed(1), Graph::new(Sharding::for_threads(1), 0, 0));
        graph.adjacency.shards[0].slots.push(Sides::default());
        let mut value =
            || [1e-60, 0.9, 1.0, 1e60][random.usize(0..4)] * f64::from(random.i32(-3..40));
        for time in 0..if cfg!(miri) { 150 } else { 3000 } {
            let stamp = Stamp::of(time as u64);
            let horizon = Horizon { stamp, time: time - 400, tracked: 400, scanned: 400 };
            let side = &mut graph.adjacency.shards[0].slots[0].0[Direction::In as usize];
            side.push(0, Entry::new(1, stamp, time, value(), false), horizon);
            index_amounts(side);
            side.trim(horizon);

            let (view, least) = (graph.view(time as u64, horizon.time), value().abs() + 1e-70);
            let (span, mut found) = (view.span(Direction::In, 0), Vec::new());
            let keep = |entry: &Entry| {
                found.push(entry.stamp);
                Ok::<_, ()>(())
            };
            try_each_within((view, Direction::In, 0), span.places(), (least, least / 0.9), keep)
                .unwrap();
            let within =
                span.transfers().iter().filter(|e| (least..=least / 0.9).contains(&e.value));
            assert_eq!(found, Vec::from_iter(within.map(|entry| entry.stamp)));
        }
    }
}
