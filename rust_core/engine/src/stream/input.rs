//! A batch of transfers, borrowed from the caller's columns.

use std::ops::Range;

use super::Micros;

/// Text in Arrow's layout.
#[derive(Clone, Copy)]
pub struct Texts<'a> {
    pub offsets: &'a [i32],
    pub bytes: &'a [u8],
}

impl<'a> Texts<'a> {
    pub fn get(&self, row: usize) -> &'a [u8] {
        &self.bytes[self.offsets[row] as usize..self.offsets[row + 1] as usize]
    }
}

#[derive(Clone, Copy)]
pub enum Names<'a> {
    Text(Texts<'a>),
    /// A whole number means its digits.
    Numbers(&'a [i64]),
}

impl<'a> Names<'a> {
    pub(super) fn is_empty(&self, row: usize) -> bool {
        matches!(self, Self::Text(texts) if texts.get(row).is_empty())
    }

    pub(super) fn get<'b>(&self, row: usize, digits: &'b mut itoa::Buffer) -> &'b [u8]
    where
        'a: 'b,
    {
        match self {
            Self::Text(texts) => texts.get(row),
            Self::Numbers(numbers) => digits.format(numbers[row]).as_bytes(),
        }
    }
}

/// Columns of equal length, in stream order.
pub struct Transfers<'a> {
    pub ids: Option<Texts<'a>>,
    pub sources: Names<'a>,
    pub targets: Names<'a>,
    pub timestamps: &'a [Micros],
    /// As the user gave them, for evidence.
    pub amounts: &'a [f64],
    /// The amounts in one currency, for features. Finite.
    pub values: &'a [f64],
    /// A column for each of the further fields, NaN where missing.
    pub fields: Vec<&'a [f64]>,
}

impl Transfers<'_> {
    pub fn rows(&self) -> Range<usize> {
        0..self.timestamps.len()
    }
}
