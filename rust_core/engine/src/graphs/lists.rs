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

    /// As [`Self::grouped`], when the length of each list is known.
    pub fn sized(
        lengths: impl Iterator<Item = usize>,
        items: impl Iterator<Item = (u32, T)>,
    ) -> Self {
        let starts = [0, 0].into_iter().chain(lengths.map(|length| length as u32)).collect();
        let mut sized = Self { starts, items: Vec::new() };
        sized.fill(items);
        sized
    }

    /// As [`Self::grouped`], in the memory already held.
    pub fn regroup(&mut self, lists: usize, items: impl Iterator<Item = (u32, T)> + Clone) {
        self.starts.clear();
        self.starts.resize(lists + 2, 0);
        let lengths = &mut self.starts[2..];
        items.clone().for_each(|(list, _)| lengths[list as usize] += 1);
        self.fill(items);
    }

    /// `starts` holds the lengths, two places on, so that filling moves each start to its place.
    fn fill(&mut self, items: impl Iterator<Item = (u32, T)>) {
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.items.resize(total as usize, T::default());
        let (nexts, placed) = (&mut self.starts[1..], &mut self.items[..]);
        items.for_each(|(list, item)| {
            let next = &mut nexts[list as usize];
            placed[*next as usize] = item;
            *next += 1;
        });
        self.starts.pop();
    }

    pub fn retain(&mut self, mut keep: impl FnMut(u32, T) -> bool) {
        let (mut read, mut kept) = (0, 0);
        for (list, end) in (0..).zip(&mut self.starts[1..]) {
            while read < *end as usize {
                let item = self.items[read];
                self.items[kept] = item;
                kept += usize::from(keep(list, item));
                read += 1;
            }
            *end = kept as u32;
        }
        self.items.truncate(kept);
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
