//! The ids on one page of the log. Neighbours tend to start alike and to be of one length.

use std::ops::Range;

use crate::stream::Texts;

#[derive(Clone, Default)]
pub struct PageIds {
    count: usize,
    prefix: Vec<u8>,
    /// What follows the prefix, id after id.
    rests: Vec<u8>,
    /// Where each of those ends. Empty if all are of one length.
    ends: Vec<u32>,
}

impl PageIds {
    /// Not after `packed`. A batch has no ids if it is an array, and they count as empty then.
    pub fn extend(&mut self, ids: Option<Texts>, rows: Range<usize>) {
        let before = self.rests.len() as u32;
        self.count += rows.len();
        if let Some(Texts { offsets, bytes }) = ids {
            let (start, ends) = (offsets[rows.start], &offsets[rows.start + 1..=rows.end]);
            self.rests.extend_from_slice(&bytes[start as usize..offsets[rows.end] as usize]);
            self.ends.extend(ends.iter().map(|end| before + (end - start) as u32));
        }
        self.ends.resize(self.count, before);
    }

    /// The same ids in less room. There must be at least one.
    pub fn packed(&self) -> Self {
        if self.rests.is_empty() {
            return Self { count: self.count, ..Self::default() };
        }
        let (first, ids) = (self.get(0)[1], || (0..self.count).map(|slot| self.get(slot)[1]));
        let shared = ids().fold(first.len(), |most, id| {
            first[..most].iter().zip(id).take_while(|(ours, theirs)| ours == theirs).count()
        });
        let mut rests = Vec::with_capacity(self.rests.len() - shared * self.count);
        ids().for_each(|id| rests.extend_from_slice(&id[shared..]));
        let mut ends = Vec::new();
        if ids().any(|id| id.len() != first.len()) {
            ends.extend(
                self.ends.iter().zip(1..self.count + 1).map(|(end, n)| end - (n * shared) as u32),
            );
        }
        Self { count: self.count, prefix: first[..shared].to_vec(), rests, ends }
    }

    /// In two parts.
    #[inline]
    pub fn get(&self, slot: usize) -> [&[u8]; 2] {
        let end_of = |count: usize| match count.checked_sub(1).and_then(|last| self.ends.get(last))
        {
            Some(&end) => end as usize,
            None => count * self.rests.len() / self.count,
        };
        [&self.prefix, &self.rests[end_of(slot)..end_of(slot + 1)]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg_attr(miri, ignore = "slow, and of safe code")]
    fn packing_keeps_every_id() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (prefix, shortest) =
                (["", "é", "topic:0:"][random.usize(0..3)], random.usize(0..3));
            let lengths = shortest..=shortest + random.usize(0..3);
            let ids: Vec<String> = (0..random.usize(1..20))
                .map(|_| {
                    let rest = (0..random.usize(lengths.clone())).map(|_| random.char('à'..'ã'));
                    prefix.chars().chain(rest).collect()
                })
                .collect();
            let bytes = ids.concat().into_bytes();
            let offsets: Vec<_> = (0..=ids.len()).map(|n| ids[..n].concat().len() as i32).collect();
            let (mut page, cut) = (PageIds::default(), random.usize(0..=ids.len()));
            for rows in [0..cut, cut..ids.len()] {
                page.extend(Some(Texts { offsets: &offsets, bytes: &bytes }), rows);
            }
            for form in [page.packed(), page] {
                for (slot, id) in ids.iter().enumerate() {
                    assert_eq!(form.get(slot).concat(), id.as_bytes());
                }
            }
        }
    }
}
