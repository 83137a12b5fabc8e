//! Bounded summaries of each account's past, which outlast the transfers themselves.

mod table;

pub use table::{LATEST, Shape, Summary};
use triomphe::Arc;

use super::Micros;
use super::graph::prefetch;

/// With its count of owners, a page takes 16 KB.
const PAGE: usize = 255;

/// An account's payments and its receipts.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Both([Summary; 2]);

/// One group's summaries in one shard, by slot. A clone shares everything, and a later write
/// copies only the summary that it changes, so a snapshot is quick and small.
#[derive(Clone)]
pub struct Summaries {
    pub shape: Shape,
    pages: Vec<Arc<[Both; PAGE]>>,
}

impl Summaries {
    pub fn new(shape: Shape) -> Self {
        Self { shape, pages: Vec::new() }
    }

    pub fn make_room(&mut self, slots: usize) {
        let pages = slots.div_ceil(PAGE).max(self.pages.len());
        self.pages.resize_with(pages, || Arc::new(std::array::from_fn(|_| Both::default())));
    }

    #[inline]
    pub fn of(&self, slot: usize) -> &[Summary; 2] {
        &self.pages[slot / PAGE][slot % PAGE].0
    }

    #[inline]
    pub fn of_mut(&mut self, slot: usize) -> &mut [Summary; 2] {
        &mut Arc::make_mut(&mut self.pages[slot / PAGE])[slot % PAGE].0
    }

    /// Frees what has passed the horizon by `now`, and says whether nothing is left.
    pub fn expire(&mut self, slot: usize, now: Micros) -> bool {
        let (shape, tick) = (self.shape, self.shape.tick_at(now));
        for which in 0..2 {
            if self.of(slot)[which].has_expired(&shape, tick) {
                self.of_mut(slot)[which] = Summary::default();
            }
        }
        self.of(slot).iter().all(Summary::is_empty)
    }

    /// Takes the account numbers in all summaries through `renumber`.
    pub fn renumber(&mut self, renumber: impl Fn(u32) -> u32) {
        let Some(column) = self.shape.account_column else { return };
        for slot in 0..self.pages.len() * PAGE {
            for which in 0..2 {
                if self.of(slot)[which].column(column).iter().any(|&old| renumber(old) != old) {
                    self.of_mut(slot)[which].map_column(column, &renumber);
                }
            }
        }
    }

    /// Gives up the last page, with the number of its first slot.
    pub fn pop_page(&mut self) -> Option<(usize, Vec<[Summary; 2]>)> {
        let page = self.pages.pop()?;
        Some((self.pages.len() * PAGE, page.iter().map(|both| both.0.clone()).collect()))
    }

    #[inline]
    pub fn prefetch_heads(&self, slot: usize) {
        prefetch(self.pages[slot / PAGE].heap_ptr());
        prefetch(self.of(slot));
    }
}
