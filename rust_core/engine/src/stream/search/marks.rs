use crate::stream::graph::Account;

/// Numbers accounts in the order in which they are met. A sparse set: clearing costs nothing.
#[derive(Default)]
pub struct Marks {
    accounts: Vec<Account>,
    /// By account. Stale unless `accounts` points back.
    numbers: Vec<u32>,
}

impl Marks {
    #[inline]
    pub fn reset(&mut self, account_bound: usize) {
        self.accounts.clear();
        if self.numbers.len() < account_bound {
            self.numbers.resize(account_bound, 0);
        }
    }

    pub fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    #[inline]
    pub fn contains(&self, account: Account) -> bool {
        self.accounts.get(self.numbers[account as usize] as usize) == Some(&account)
    }

    /// The account's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, account: Account) -> (u32, bool) {
        let is_new = !self.contains(account);
        if is_new {
            self.numbers[account as usize] = self.accounts.len() as u32;
            self.accounts.push(account);
        }
        (self.numbers[account as usize], is_new)
    }
}
