//! Conditions on time as difference constraints, `b - a <= gap`.
//!
//! Their shortest paths (Floyd-Warshall) give all that they imply: the narrowest range for each
//! scan, which transfers can be the last, and how far back a subquery reaches.

use crate::pattern::limits;
use crate::pattern::operators::{Comparison, Operator};
use crate::pattern::query::{Condition, Number, Shape};
use crate::pattern::slots::{SLOTS, Slot, Slots};

/// Small enough to add to another, or to a timestamp.
pub const UNBOUNDED: i64 = i64::MAX / 4;

pub fn add(a: i64, b: i64) -> i64 {
    if a.max(b) == UNBOUNDED { UNBOUNDED } else { (a + b).clamp(1 - UNBOUNDED, UNBOUNDED - 1) }
}

pub struct Gaps(Vec<[i64; SLOTS]>);

impl Gaps {
    /// Removes the conditions that it can express from the shape.
    pub fn taken_from(shape: &mut Shape) -> Self {
        let mut gaps = Self(vec![[UNBOUNDED; SLOTS]; SLOTS]);
        (0..SLOTS).for_each(|slot| gaps.0[slot][slot] = 0);
        shape.conditions.retain(|condition| match condition {
            // No scan would enforce one that is about outer transfers alone.
            _ if !condition.uses().iter().any(|slot| shape.own.contains(slot)) => true,
            Condition::Compare(left, how, right) => gaps.take(left, *how, right).is_none(),
            _ => true,
        });
        gaps
    }

    /// The most that `b` can be after `a`.
    pub fn most(&self, a: Slot, b: Slot) -> i64 {
        self.0[a.index()][b.index()]
    }

    pub fn limit(&mut self, a: Slot, b: Slot, gap: i64) {
        self.0[a.index()][b.index()] = self.most(a, b).min(gap);
    }

    /// Adds what the limits imply, and says whether all can hold at once.
    pub fn close(&mut self, transfers: Slots) -> bool {
        let transfers = Vec::from_iter(transfers.iter());
        for &via in &transfers {
            for &a in &transfers {
                for &b in &transfers {
                    self.limit(a, b, add(self.most(a, via), self.most(via, b)));
                }
            }
        }
        transfers.iter().all(|&transfer| self.most(transfer, transfer) == 0)
    }

    /// The limits that bound transfers put on `new`, as offsets from their timestamps: first from
    /// below, then from above. Limits between outer transfers are not known to hold.
    pub fn range(&self, new: Slot, bound: Slots, own: Slots) -> [Vec<(Slot, i64)>; 2] {
        [-1, 1].map(|sign| {
            let gap = |a, b| if sign > 0 { self.most(a, b) } else { self.most(b, a) };
            let mut needed: Slots =
                bound.iter().filter(|&slot| gap(slot, new) < UNBOUNDED).collect();
            for slot in needed.iter() {
                let others = needed.without(Slots::default().with(slot));
                let implies = |via| {
                    (own.contains(slot) || own.contains(via))
                        && add(gap(slot, via), gap(via, new)) <= gap(slot, new)
                };
                needed = if others.iter().any(implies) { others } else { needed };
            }
            needed.iter().map(|slot| (slot, sign * gap(slot, new))).collect()
        })
    }

    fn take(&mut self, left: &Number, how: Comparison, right: &Number) -> Option<()> {
        use Comparison::{AtMost, Equal, Less, Unequal};
        if let (Number::Absolute(inner), Less | AtMost, Number::Constant(most)) = (left, how, right)
        {
            self.take(inner, how, right)?;
            return self.take(&Number::Constant(-most), how, inner);
        }
        let mut difference = Linear::default();
        difference.add(left, 1)?;
        difference.add(right, -1)?;
        // The condition is now `after - before` compared with `gap`.
        let ([after], [before]) = (&difference.added[..], &difference.subtracted[..]) else {
            return None;
        };
        let gap = -difference.constant;
        let is_usable = gap.abs() <= limits::DURATION as f64 && how != Unequal;
        let whole =
            |gap: f64, how| (if how == Less { gap.ceil() - 1.0 } else { gap.floor() }) as i64;
        for (a, b, gap, how) in [(before, after, gap, how), (after, before, -gap, how.mirrored())] {
            if is_usable && matches!(how, Less | AtMost | Equal) {
                self.limit(*a, *b, whole(gap, how));
            }
        }
        is_usable.then_some(())
    }
}

/// Timestamps added and subtracted, and a constant.
#[derive(Default)]
struct Linear {
    added: Vec<Slot>,
    subtracted: Vec<Slot>,
    constant: f64,
}

impl Linear {
    fn add(&mut self, number: &Number, sign: i8) -> Option<()> {
        match number {
            Number::Constant(constant) => self.constant += f64::from(sign) * constant,
            Number::Timestamp(slot) if sign > 0 => self.added.push(*slot),
            Number::Timestamp(slot) => self.subtracted.push(*slot),
            Number::Arithmetic(left, operator @ (Operator::Add | Operator::Subtract), right) => {
                self.add(left, sign)?;
                self.add(right, if *operator == Operator::Add { sign } else { -sign })?;
            }
            _ => return None,
        }
        Some(())
    }
}
