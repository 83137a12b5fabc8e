//! Finds out whether small batches go faster when they are shared.
//!
//! That depends on how far apart the cores are and on what else they run, and both change. So
//! sharing has to beat working alone, and holds its place only for a term. Results are the same.

use std::time::Duration;

/// A phase is judged by the median of its last so many batches.
const TIMED: usize = 7;

// The lengths of the phases, in batches.
const AT_FIRST: usize = 24;
const CHALLENGE: usize = TIMED + 3;
const AFTER_A_DEFEAT: usize = 128;
const TERM: usize = 1024;
/// Until the graph is back in this core's caches, working alone would look too slow.
const AFTER_A_TERM: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Alone,
    Challenging { to_beat: Duration },
    Sharing,
}

pub struct Trial {
    phase: Phase,
    batches_left: usize,
    latest: [Duration; TIMED],
}

impl Default for Trial {
    fn default() -> Self {
        Self { phase: Phase::Alone, batches_left: AT_FIRST, latest: [Duration::ZERO; TIMED] }
    }
}

impl Trial {
    /// For the next batch.
    pub fn is_sharing(&self) -> bool {
        self.phase != Phase::Alone
    }

    pub fn record(&mut self, time_per_row: Duration) {
        self.batches_left -= 1;
        self.latest[self.batches_left % TIMED] = time_per_row;
        if self.batches_left > 0 {
            return;
        }
        let median = *self.latest.select_nth_unstable(TIMED / 2).1;
        (self.phase, self.batches_left) = match self.phase {
            Phase::Alone => (Phase::Challenging { to_beat: median }, CHALLENGE),
            Phase::Challenging { to_beat } if median < to_beat => (Phase::Sharing, TERM),
            Phase::Challenging { .. } => (Phase::Alone, AFTER_A_DEFEAT),
            Phase::Sharing => (Phase::Alone, AFTER_A_TERM),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settles_on_the_faster_way_in_spite_of_stalls_and_follows_a_change() {
        let (mut random, mut trial) = (fastrand::Rng::with_seed(1), Trial::default());
        for sharing_is_faster in [false, true, false] {
            let mut is_right = |_: &_| {
                let is_right = trial.is_sharing() == sharing_is_faster;
                let stall = if random.u8(0..10) == 0 { 5000 } else { random.u64(0..50) };
                trial.record(Duration::from_nanos(stall + if is_right { 300 } else { 400 }));
                is_right
            };
            _ = (0..TERM).filter(&mut is_right).count();
            assert!((0..3000).filter(is_right).count() > 2600);
        }
    }
}
