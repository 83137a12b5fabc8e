//! Conditions on an amount, as a range that a scan works out once for its whole list.

use crate::pattern::operators::Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
use crate::pattern::operators::{Comparison, Operator};
use crate::pattern::query::{Condition, Number};
use crate::pattern::slots::{Slot, Slots};

/// `factor * amount` compared with a value that is known before the scan.
#[derive(Debug)]
pub struct AmountBound {
    pub factor: f64,
    pub comparison: Comparison,
    pub value: Number,
}

impl AmountBound {
    pub fn of(condition: &Condition, transfer: Slot, bound: Slots) -> Option<Self> {
        let Condition::Compare(left, how, right) = condition else { return None };
        if *how == Unequal || condition.has(|leaf| matches!(leaf, Number::Aggregate(_))) {
            return None;
        }
        let ways = [(left, *how, right), (right, how.mirrored(), left)].into_iter();
        ways.filter(|(.., value)| bound.covers(value.uses())).find_map(
            |(side, comparison, value)| {
                Some(Self { factor: factor_of(side, transfer)?, comparison, value: value.clone() })
            },
        )
    }

    /// A guess at how many amounts there are for each that passes all of these.
    pub fn narrowing(bounds: &[Self]) -> usize {
        let has = |wanted: [Comparison; 3]| bounds.iter().any(|it| wanted.contains(&it.comparison));
        match (has([Greater, AtLeast, Equal]), has([Less, AtMost, Equal])) {
            (true, true) => 32,
            (false, false) => 1,
            _ => 2,
        }
    }

    /// Dividing rounds, so a range for another factor is a little wide, and the condition stays.
    pub fn is_exact(&self) -> bool {
        self.factor == 1.0
    }

    /// The least and the most that the amount can be, given the value.
    #[inline]
    pub fn range(&self, value: f64) -> (f64, f64) {
        const ANY: f64 = f64::INFINITY;
        let (least, most) = match self.comparison {
            _ if value.is_nan() => return (ANY, -ANY),
            // Next to zero lie subnormal numbers, which count as zero once a library built with
            // fast-math has been loaded.
            Less | Greater if self.is_exact() && value == 0.0 => {
                (f64::MIN_POSITIVE, -f64::MIN_POSITIVE)
            }
            Less | Greater if self.is_exact() => (value.next_up(), value.next_down()),
            _ if self.is_exact() => (value, value),
            _ if !(value / self.factor).is_finite() => (-ANY, ANY),
            _ => {
                let amount = value / self.factor;
                let margin = amount.abs() * 1e-12 + 1e-290;
                (amount - margin, amount + margin)
            }
        };
        match self.comparison {
            Less | AtMost => (-ANY, most),
            Greater | AtLeast => (least, ANY),
            Equal => (least, most),
            Unequal => (-ANY, ANY),
        }
    }
}

fn factor_of(side: &Number, transfer: Slot) -> Option<f64> {
    match side {
        Number::Amount(slot) => (*slot == transfer).then_some(1.0),
        Number::Arithmetic(left, Operator::Multiply, right) => match (&**left, &**right) {
            (Number::Constant(factor @ 1e-9..=1e9), Number::Amount(slot))
            | (Number::Amount(slot), Number::Constant(factor @ 1e-9..=1e9)) => {
                (*slot == transfer).then_some(*factor)
            }
            _ => None,
        },
        _ => None,
    }
}
