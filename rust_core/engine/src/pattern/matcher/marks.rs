//! A set of accounts, a bit for each, for intersecting lists that are in order of time.

#[derive(Default)]
pub struct Marks(Vec<u64>);

impl Marks {
    #[inline]
    pub fn insert(&mut self, account: u32) {
        let word = account as usize / 64;
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (account % 64);
    }

    #[inline]
    pub fn contains(&self, account: u32) -> bool {
        self.0.get(account as usize / 64).is_some_and(|word| word >> (account % 64) & 1 == 1)
    }

    /// Given all that was inserted, takes no longer than inserting did.
    #[inline]
    pub fn clear(&mut self, inserted: impl Iterator<Item = u32>) {
        inserted.for_each(|account| self.0[account as usize / 64] = 0);
    }
}
