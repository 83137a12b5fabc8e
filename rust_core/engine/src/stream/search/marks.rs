use crate::stream::graph::Account;

const FEWEST_BUCKETS: usize = if cfg!(test) { 4 } else { 1 << 9 };
const NONE: u32 = u32::MAX;

/// Numbers accounts in the order in which they are met. A chained hash set that stays in cache
/// however large the graph, and whose clearing costs nothing.
pub struct Marks {
    accounts: Vec<Account>,
    /// By number: the one met before it in the same bucket.
    earlier: Vec<u32>,
    /// By an account's low bits: the last number met. Stale unless that account belongs here.
    buckets: Vec<u32>,
}

impl Default for Marks {
    fn default() -> Self {
        Self { accounts: Vec::new(), earlier: Vec::new(), buckets: vec![NONE; FEWEST_BUCKETS] }
    }
}

impl Marks {
    #[inline]
    pub fn clear(&mut self) {
        self.accounts.clear();
        self.earlier.clear();
    }

    pub fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    #[inline]
    pub fn contains(&self, account: Account) -> bool {
        self.find(account).is_ok()
    }

    /// The account's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, account: Account) -> (u32, bool) {
        let last = match self.find(account) {
            Ok(number) => return (number, false),
            Err(last) => last,
        };
        let (number, bucket) = (self.accounts.len() as u32, self.bucket(account));
        self.buckets[bucket] = number;
        self.accounts.push(account);
        self.earlier.push(last);
        if self.accounts.len() > self.buckets.len() / 4 {
            self.grow();
        }
        (number, true)
    }

    /// The account's number, or else the last one in its bucket.
    #[inline]
    fn find(&self, account: Account) -> Result<u32, u32> {
        let bucket = self.bucket(account);
        let last = self.buckets[bucket];
        let met = self.accounts.get(last as usize).copied().unwrap_or(!account);
        if met == account {
            return Ok(last);
        }
        if self.bucket(met) != bucket {
            return Err(NONE);
        }
        let earlier = |&number: &u32| Some(self.earlier[number as usize]).filter(|&n| n != NONE);
        let mut chain = std::iter::successors(earlier(&last), earlier);
        chain.find(|&number| self.accounts[number as usize] == account).ok_or(last)
    }

    #[inline]
    fn bucket(&self, account: Account) -> usize {
        account as usize & (self.buckets.len() - 1)
    }

    #[cold]
    fn grow(&mut self) {
        self.buckets = vec![NONE; 2 * self.buckets.len()];
        for number in 0..self.accounts.len() {
            let bucket = self.bucket(self.accounts[number]);
            self.earlier[number] = std::mem::replace(&mut self.buckets[bucket], number as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_list() {
        let (mut random, mut marks) = (fastrand::Rng::with_seed(1), Marks::default());
        for round in 0..if cfg!(miri) { 30 } else { 300 } {
            let (mut plain, stride) = (Vec::new(), 1 << random.u32(0..8));
            marks.clear();
            for _ in 0..random.usize(0..=round) {
                let account = stride * random.u32(0..200);
                let known = plain.iter().position(|&held| held == account);
                assert_eq!(marks.contains(account), known.is_some());
                let number = known.unwrap_or(plain.len()) as u32;
                assert_eq!(marks.insert(account), (number, known.is_none()));
                plain.extend(known.is_none().then_some(account));
            }
            assert_eq!(marks.accounts(), plain);
        }
    }
}
