//! Account names as small numbers, reused once an account has left the window.

use std::hash::{BuildHasher, Hasher};

use compact_str::CompactString;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

pub type Account = u32;

/// Slots that the sweep visits for each transfer that expires. One brings at most two accounts.
const SWEEP_PACE: usize = 8;
/// A small table is swept slowly, or its regular accounts would be freed just to come back.
const SHORTEST_LAP: usize = 1 << 16;

#[derive(Default)]
pub struct Accounts {
    by_name: HashTable<Account>,
    hasher: RandomState,
    /// By number.
    slots: Vec<Option<CompactString>>,
    vacant: Vec<Account>,
    sweep_position: usize,
    /// Visits owed to the sweep, times `SHORTEST_LAP`.
    sweep_credit: usize,
}

impl Accounts {
    /// The accounts held, some of which have left the window and await the sweep.
    pub fn len(&self) -> usize {
        self.by_name.len()
    }

    /// One more than the highest account number.
    pub fn bound(&self) -> usize {
        self.slots.len()
    }

    /// Empty for a number that is not in use.
    pub fn name(&self, account: Account) -> &str {
        self.slots[account as usize].as_deref().unwrap_or_default()
    }

    pub fn find(&self, name: &[u8]) -> Option<Account> {
        let is_named = |&account: &Account| self.name(account).as_bytes() == name;
        self.by_name.find(hash(&self.hasher, name), is_named).copied()
    }

    pub fn find_or_add(&mut self, name: &[u8]) -> Account {
        self.find(name).unwrap_or_else(|| self.add(name))
    }

    fn add(&mut self, name: &[u8]) -> Account {
        let account = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as Account - 1
        });
        self.slots[account as usize] = Some(CompactString::from_utf8_lossy(name));
        let rehash = |&held: &Account| {
            hash(&self.hasher, self.slots[held as usize].as_deref().unwrap_or_default().as_bytes())
        };
        self.by_name.insert_unique(rehash(&account), account, rehash);
        account
    }

    /// Moves the sweep on for `expired` transfers, and frees the accounts that it finds unused.
    pub fn sweep(&mut self, expired: usize, mut is_unused: impl FnMut(Account) -> bool) {
        self.sweep_credit += expired * self.slots.len().min(SWEEP_PACE * SHORTEST_LAP);
        let visits = (self.sweep_credit / SHORTEST_LAP).min(self.slots.len());
        self.sweep_credit %= SHORTEST_LAP;
        for _ in 0..visits {
            if self.sweep_position == self.slots.len() {
                self.sweep_position = 0;
            }
            let account = self.sweep_position as Account;
            self.sweep_position += 1;
            if is_unused(account) {
                self.free(account);
            }
        }
    }

    fn free(&mut self, account: Account) {
        let Some(name) = self.slots[account as usize].take() else { return };
        let held = self.by_name.find_entry(hash(&self.hasher, name.as_bytes()), |&a| a == account);
        held.expect("an account in use is in the table").remove();
        self.vacant.push(account);
    }
}

pub(super) fn hash(hasher: &RandomState, text: &[u8]) -> u64 {
    let mut hasher = hasher.build_hasher();
    hasher.write(text);
    hasher.finish()
}
