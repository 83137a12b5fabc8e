//! Each variable, an account or a transfer, has a numbered slot in which a search binds it.

use super::limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot(u8);

pub const SLOTS: usize = limits::VARIABLES + 1;

impl Slot {
    /// Holds the timestamp of the match's last transfer, whichever variable that is.
    pub const LAST: Self = Self(0);

    pub fn new(index: usize) -> Option<Self> {
        (index < SLOTS).then_some(Self(index as u8))
    }

    /// The remainder spares the matcher a bounds check.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0) % SLOTS
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Slots(u64);

impl Slots {
    pub fn with(self, slot: Slot) -> Self {
        Self(self.0 | 1 << slot.0)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn contains(self, slot: Slot) -> bool {
        self.0 >> slot.0 & 1 == 1
    }

    pub fn covers(self, other: Self) -> bool {
        other.without(self).0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Slot> + Clone {
        (0..SLOTS as u8).map(Slot).filter(move |&slot| self.contains(slot))
    }
}

impl FromIterator<Slot> for Slots {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        slots.into_iter().fold(Self::default(), Self::with)
    }
}
