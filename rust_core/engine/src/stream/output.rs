//! The matrix that the threads fill, each its own rows.

use std::mem::MaybeUninit;

use super::graph::prefetch_to_write;

const CELLS_IN_A_LINE: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// As NumPy has it.
    RowMajor,
    /// As Arrow has it.
    ColumnMajor,
}

#[derive(Debug)]
pub struct Computed {
    pub features: Vec<f32>,
    /// From the start of one row to that of the next, or in the other layout of one column.
    pub stride: usize,
    pub truncated_rows: Vec<usize>,
    pub late_seconds: Vec<f64>,
}

/// Rows of a column-major matrix interleave in memory, so no safe slice can describe a share of it.
/// It starts unwritten: zeroing it would be work for one thread that all must wait for.
pub(super) struct Matrix {
    storage: Vec<f32>,
    cells: *mut MaybeUninit<f32>,
    rows: usize,
    width: usize,
    stride: usize,
    layout: Layout,
}

// SAFETY: the only shared access is `write_rows`, whose callers keep to rows of their own.
unsafe impl Sync for Matrix {}

impl Matrix {
    pub fn new(rows: usize, width: usize, layout: Layout) -> Self {
        let (runs, filled, stride) = match layout {
            Layout::RowMajor => (rows, width, width),
            // Columns a power of two apart would all compete for the same few places in cache.
            Layout::ColumnMajor => {
                (width, rows, (rows.div_ceil(CELLS_IN_A_LINE) | 1) * CELLS_IN_A_LINE)
            }
        };
        let mut storage = Vec::<f32>::with_capacity(runs * stride);
        for run in 0..runs {
            let padding = run * stride + filled..(run + 1) * stride;
            storage.spare_capacity_mut()[padding].fill(MaybeUninit::new(0.0));
        }
        Self { cells: storage.as_mut_ptr().cast(), storage, rows, width, stride, layout }
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// # Safety
    /// Every row must have been written.
    pub unsafe fn into_cells(mut self) -> Vec<f32> {
        let runs = if self.layout == Layout::RowMajor { self.rows } else { self.width };
        // SAFETY: that is within the capacity, and initialised by the caller's promise.
        unsafe { self.storage.set_len(runs * self.stride) };
        self.storage
    }

    /// Fetches the cells that these rows are about to be written to.
    pub fn prepare(&self, first: usize, count: usize) {
        let fetch = |start: usize, len: usize| {
            let lines = (start..start + len).step_by(CELLS_IN_A_LINE);
            lines.for_each(|cell| prefetch_to_write(self.cells.wrapping_add(cell)));
        };
        match self.layout {
            Layout::RowMajor => fetch(first * self.width, count * self.width),
            Layout::ColumnMajor => {
                (0..self.width).for_each(|n| fetch(n * self.stride + first, count))
            }
        }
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
            Layout::RowMajor => {
                let cells = run(first * self.width, values.len());
                cells.iter_mut().zip(values).for_each(|(cell, &value)| _ = cell.write(value));
            }
            Layout::ColumnMajor => {
                for column in 0..self.width {
                    let cells = run(column * self.stride + first, count);
                    for (cell, row) in cells.iter_mut().zip(values.chunks_exact(self.width)) {
                        cell.write(row[column]);
                    }
                }
            }
        }
    }
}
