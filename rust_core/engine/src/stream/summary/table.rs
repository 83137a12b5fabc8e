//! A small table of 32-bit cells, oldest row first, stored by columns so that scans vectorise.

use triomphe::Arc;

use crate::stream::graph::prefetch_all;
use crate::stream::{Micros, SECOND};

/// The rows of a table that holds the latest of something. It is one short of a round number, as is
/// each of `CAPACITIES`, so that with its count of owners a table fills one of the allocator's sizes.
pub const LATEST: usize = 63;
const CAPACITIES: [usize; 5] = [3, 7, 15, 31, 47];

/// What a group keeps for one side of an account. Column 0 holds each row's tick.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    pub columns: usize,
    /// Beyond these, the oldest row goes.
    pub most_rows: usize,
    /// The length of a tick. Ticks are counted from the epoch.
    pub tick: Micros,
    /// A row is forgotten once it is older than this many ticks.
    pub oldest: u32,
    /// The one that holds account numbers, which differ from process to process.
    pub account_column: Option<usize>,
}

impl Shape {
    pub fn by_seconds(columns: usize, most_rows: usize, window: Micros) -> Self {
        let oldest = (window / SECOND) as u32;
        Self { columns, most_rows, tick: SECOND, oldest, account_column: None }
    }

    /// Ticks wrap at 32 bits, and a row that is still stored may be twice as old as the window.
    pub fn check_seconds(setting: &str, window: Micros) -> Result<(), String> {
        let fits = window / SECOND <= i32::MAX.into();
        fits.then_some(()).ok_or_else(|| format!("{setting} must be at most 68 years"))
    }

    #[inline]
    pub fn tick_at(&self, time: Micros) -> i64 {
        time.div_euclid(self.tick)
    }

    /// Room for `rows` and some more.
    fn capacity_for(&self, rows: usize) -> usize {
        // With a row for each tick, all accounts outgrow a size together, and leave it as a gap in
        // the heap. So such tables skip the larger sizes.
        let has_row_per_tick = self.most_rows > self.oldest as usize;
        let sizes = if has_row_per_tick { &CAPACITIES[..2] } else { &CAPACITIES };
        let fitting = sizes.iter().copied().find(|&size| size >= rows);
        fitting.unwrap_or((2 * rows).max(31)).min(self.most_rows)
    }

    /// Nothing older than this has left a trace.
    pub fn horizon(&self) -> Micros {
        (i64::from(self.oldest) + 1) * self.tick
    }
}

#[derive(Clone, Default)]
pub struct Summary {
    /// Column after column, each `capacity` long.
    cells: Option<Arc<[u32]>>,
    /// The tick of the last row, in full.
    newest: i64,
    len: u32,
    capacity: u32,
}

impl Summary {
    /// From what `newest` and `column` gave.
    pub fn restored(shape: &Shape, newest: i64, cells: impl Iterator<Item = u32>) -> Self {
        let cells = Arc::from_iter(cells);
        let len = (cells.len() / shape.columns) as u32;
        Self { cells: Some(cells), newest, len, capacity: len }
    }

    pub fn newest(&self) -> i64 {
        self.newest
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn has_expired(&self, shape: &Shape, now: i64) -> bool {
        !self.is_empty() && now - self.newest > shape.oldest.into()
    }

    /// May begin with expired rows.
    #[inline]
    pub fn column(&self, column: usize) -> &[u32] {
        &self.cells()[column * self.capacity as usize..][..self.len as usize]
    }

    /// The columns of the rows that are remembered at the tick `now`.
    #[inline]
    pub fn rows<const N: usize>(&self, shape: &Shape, now: i64) -> [&[u32]; N] {
        let first = self.expired_rows(shape, now);
        std::array::from_fn(|column| &self.column(column)[first..])
    }

    /// Appends a row of the tick `now` and these further `cells`, in place of the one that is
    /// number `replaced` among the `rows`.
    #[inline]
    pub fn append(&mut self, shape: &Shape, now: i64, cells: &[u32], replaced: Option<usize>) {
        let (len, expired) = (self.len as usize, self.expired_rows(shape, now));
        let is_full = len - expired == shape.most_rows;
        let gap = replaced.or(is_full.then_some(0)).map(|row| expired + row);
        let (before, after) = (expired..gap.unwrap_or(len), gap.map_or(len, |gap| gap + 1)..len);
        let kept = before.len() + after.len();
        if kept == self.capacity as usize {
            self.resize(shape, kept + 1);
        }
        let capacity = self.capacity as usize;
        let columns = self.cells_mut().chunks_exact_mut(capacity);
        for (column, &cell) in columns.zip([now as u32].iter().chain(cells)) {
            if expired > 0 {
                column.copy_within(before.clone(), 0);
            }
            if !after.is_empty() {
                column.copy_within(after.clone(), before.len());
            }
            column[kept] = cell;
        }
        (self.len, self.newest) = (kept as u32 + 1, now);
        if self.len < self.capacity / 8 {
            self.resize(shape, kept + 1);
        }
    }

    pub fn map_column(&mut self, column: usize, change: impl Fn(u32) -> u32) {
        let (start, len) = (column * self.capacity as usize, self.len as usize);
        self.cells_mut()[start..][..len].iter_mut().for_each(|cell| *cell = change(*cell));
    }

    #[inline]
    pub fn prefetch(&self) {
        self.cells.as_deref().into_iter().for_each(prefetch_all);
    }

    #[inline]
    fn cells(&self) -> &[u32] {
        self.cells.as_deref().unwrap_or_default()
    }

    /// Copies them first if a snapshot shares them.
    #[inline]
    fn cells_mut(&mut self) -> &mut [u32] {
        if let Some(shared) = self.cells.as_mut().filter(|cells| !cells.is_unique()) {
            *shared = Arc::from(&**shared);
        }
        self.cells.as_mut().and_then(Arc::get_mut).unwrap_or_default()
    }

    #[inline]
    fn expired_rows(&self, shape: &Shape, now: i64) -> usize {
        if self.has_expired(shape, now) {
            return self.len as usize;
        }
        let is_expired = |tick: &&u32| (now as u32).wrapping_sub(**tick) > shape.oldest;
        self.column(0).iter().take_while(is_expired).count()
    }

    #[cold]
    fn resize(&mut self, shape: &Shape, rows: usize) {
        let capacity = shape.capacity_for(rows);
        let cells = Some(Arc::from_iter(std::iter::repeat_n(0, capacity * shape.columns)));
        let old = std::mem::replace(self, Self { cells, capacity: capacity as u32, ..*self });
        for (column, new) in self.cells_mut().chunks_exact_mut(capacity).enumerate() {
            new[..old.len as usize].copy_from_slice(old.column(column));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_list_and_leaves_clones_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let shape = Shape { columns: 2, most_rows: 20, tick: 1, oldest: 50, account_column: None };
        let (mut summary, mut plain) = (Summary::default(), Vec::<(i64, u32)>::new());
        // The ticks pass 2^32.
        let mut now = (1 << 32) - 500;
        for cell in 0..if cfg!(miri) { 200 } else { 5000 } {
            now += if random.u8(0..40) == 0 { random.i64(0..70) } else { random.i64(0..3) };
            plain.retain(|&(tick, _)| now - tick <= 50);
            let expected = Vec::from_iter(plain.iter().map(|row| row.1));
            let clone = summary.clone();
            let replaced = random.choice(0..plain.len()).filter(|_| random.u8(0..4) == 0);
            summary.append(&shape, now, &[cell], replaced);
            assert_eq!(clone.rows::<2>(&shape, now)[1], expected);
            replaced.or((plain.len() == 20).then_some(0)).map(|row| plain.remove(row));
            plain.push((now, cell));
            let ticks = Vec::from_iter(plain.iter().map(|row| row.0 as u32));
            assert_eq!(summary.rows::<2>(&shape, now)[0], ticks);
        }
    }
}
