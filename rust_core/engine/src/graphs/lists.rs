//! Many lists in one allocation: the compressed rows of an adjacency matrix.

use std::ops::{Index, Range};

#[derive(Debug, Clone, Default)]
pub struct Lists<T> {
    /// Where each list begins in `items`, and where the last one ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Puts each item in the list that it names, keeping their order.
    pub fn grouped(lists: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut grouped = Self::default();
        grouped.regroup(lists, items);
        grouped
    }

    /// As [`Self::grouped`], in the memory already held.
    pub fn regroup(&mut self, lists: usize, items: impl Iterator<Item = (u32, T)> + Clone) {
        // Counted two places on, so that filling the lists moves each start to where it belongs.
        self.starts.clear();
        self.starts.resize(lists + 2, 0);
        let starts = &mut self.starts[..];
        items.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        let mut total = 0;
        for start in starts.iter_mut() {
            total += *start;
            *start = total;
        }
        self.items.resize(total as usize, T::default());
        let placed = &mut self.items[..];
        items.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            placed[*next as usize] = item;
            *next += 1;
        });
        self.starts.pop();
    }

    pub fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.items.clear();
    }

    /// Adds a list. The first must follow [`Self::clear`].
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where a list lies in [`Self::items`].
    #[inline]
    pub fn span(&self, list: u32) -> Range<u32> {
        self.starts[list as usize]..self.starts[list as usize + 1]
    }

    /// Every item, after the number of its list.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, T)> + Clone {
        (0..self.len() as u32).flat_map(|list| self[list].iter().map(move |&item| (list, item)))
    }
}

impl<T: Copy + Default> Index<u32> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: u32) -> &[T] {
        let span = self.span(list);
        &self.items[span.start as usize..span.end as usize]
    }
}
