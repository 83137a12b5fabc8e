use super::sliding::Summary;
use crate::stream::graph::Entry;

/// A sum that keeps its rounding error, so that a huge transfer and its reversal leave the rest.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[inline]
    pub fn over(entries: &[Entry]) -> Self {
        entries.iter().fold(Self::default(), |sum, entry| sum.plus(entry.value))
    }

    pub fn total(self) -> f64 {
        self.rounded + self.error
    }

    /// Knuth's two-sum.
    #[inline]
    pub fn plus(self, value: f64) -> Self {
        let rounded = self.rounded + value;
        let absorbed = rounded - self.rounded;
        let lost = (self.rounded - (rounded - absorbed)) + (value - absorbed);
        Self { rounded, error: self.error + lost }
    }
}

impl Summary for Sum {
    fn of(entries: &[Entry], _pivot: &Entry) -> Self {
        Self::over(entries)
    }

    fn merged(self, other: Self) -> Self {
        Self { error: self.error + other.error, ..self }.plus(other.rounded)
    }
}
