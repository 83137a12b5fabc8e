//! A transfer in one account's list.

use super::{Account, Stamp};
use crate::stream::Micros;

const NO_NEXT: u32 = u32::MAX;
/// The top bit of `previous`, which no distance needs.
const LATE: u32 = 1 << 31;
const NO_PREVIOUS: u32 = !LATE;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    /// When it was applied, which decides the windows that it is in.
    pub time: Micros,
    pub value: f64,
    pub other: Account,
    pub stamp: Stamp,
    /// Places back to the previous transfer with the same account.
    previous: u32,
    /// Places on to the next one. Zero for a transfer to oneself, which so counts as superseded
    /// from the start, and makes no neighbour.
    next: u32,
}

impl Entry {
    #[inline]
    pub fn new(other: Account, stamp: Stamp, time: Micros, value: f64, is_late: bool) -> Self {
        let previous = if is_late { NO_PREVIOUS | LATE } else { NO_PREVIOUS };
        Self { time, value, other, stamp, previous, next: NO_NEXT }
    }

    /// The place of the parallel transfer before this one, which is at `place`.
    pub fn previous(&self, place: usize) -> Option<usize> {
        place.checked_sub((self.previous & !LATE) as usize)
    }

    /// Whether it stands for a neighbour, as the last of its parallel transfers before `end`.
    pub fn is_latest(&self, place: usize, end: usize) -> bool {
        self.next as usize >= end - place
    }

    /// For positive bounds. Such floats sort as their bits do, and one comparison that is nearly
    /// always false is predicted far better than two.
    #[inline]
    pub fn has_value_within(&self, least: f64, most: f64) -> bool {
        self.value.to_bits().wrapping_sub(least.to_bits()) <= most.to_bits() - least.to_bits()
    }

    pub fn is_loop(&self) -> bool {
        self.next == 0
    }

    /// Whether its own timestamp is before `time`.
    pub fn is_late(&self) -> bool {
        self.previous & LATE != 0
    }

    pub(super) fn link_back(&mut self, places: usize) {
        self.previous = self.previous & LATE | places as u32;
    }

    pub(super) fn link_on(&mut self, places: usize) {
        self.next = places as u32;
    }
}
