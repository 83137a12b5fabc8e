//! The matrix that the threads fill, each its own rows.

use std::marker::PhantomData;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// As NumPy has it.
    RowMajor,
    /// As Arrow has it.
    ColumnMajor,
}

/// What a batch's rows carry beside their features.
#[derive(Debug, Default)]
pub struct Flags {
    pub truncated_rows: Vec<usize>,
    pub late_seconds: Vec<f64>,
}

/// Rows of a column-major matrix interleave in memory, so no safe slice can describe a share of it.
pub(super) struct Matrix<'a> {
    cells: *mut f32,
    rows: usize,
    width: usize,
    layout: Layout,
    borrow: PhantomData<&'a mut [f32]>,
}

// SAFETY: the only access is `write_rows`, whose callers keep to rows of their own.
unsafe impl Sync for Matrix<'_> {}

impl<'a> Matrix<'a> {
    pub fn new(cells: &'a mut [f32], rows: usize, width: usize, layout: Layout) -> Self {
        assert_eq!(cells.len(), rows * width);
        Self { cells: cells.as_mut_ptr(), rows, width, layout, borrow: PhantomData }
    }

    /// Writes `count` rows, given one after another, from row `first` on.
    ///
    /// # Safety
    /// No other thread may be writing any of these rows.
    pub unsafe fn write_rows(&self, first: usize, count: usize, values: &[f32]) {
        assert!(first + count <= self.rows && values.len() == count * self.width);
        // SAFETY: the assertion keeps each run within the matrix, and the caller owns its rows.
        let run =
            |start, len| unsafe { std::slice::from_raw_parts_mut(self.cells.add(start), len) };
        match self.layout {
            Layout::RowMajor => run(first * self.width, values.len()).copy_from_slice(values),
            Layout::ColumnMajor => {
                for column in 0..self.width {
                    let cells = run(column * self.rows + first, count);
                    for (cell, row) in cells.iter_mut().zip(values.chunks_exact(self.width)) {
                        *cell = row[column];
                    }
                }
            }
        }
    }
}
