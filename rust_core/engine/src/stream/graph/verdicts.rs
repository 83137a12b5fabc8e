//! The verdicts that a stream has been given, and those among them that stand, by account.
//!
//! Of a subject's verdicts that are due, the one that became known last stands. So the order in
//! which they arrive matters only in a tie.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::Account;
use crate::stream::Micros;

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Subject {
    Transfer { id: String, source: String, target: String },
    Account { account: String },
}

impl Subject {
    /// The source and the target, or the one account twice.
    pub fn accounts(&self) -> [&str; 2] {
        match self {
            Self::Transfer { source, target, .. } => [source, target],
            Self::Account { account } => [account, account],
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub subject: Subject,
    pub is_confirmed: bool,
    /// It counts for the transfers applied from then on. `None` stands for the next one's time.
    pub known_at: Option<Micros>,
    /// A transfer's own.
    #[serde(default)]
    pub timestamp: Micros,
    pub amount: Option<f64>,
    /// The number of the next transfer when it arrived.
    #[serde(default)]
    pub arrived_at: u64,
}

/// When a verdict became known, then its number in the order of arrival.
type Rank = (Micros, u64);

#[derive(Clone)]
pub struct Dated {
    rank: Rank,
    pub verdict: Arc<Verdict>,
}

impl Dated {
    #[inline]
    pub fn known_at(&self) -> Micros {
        self.rank.0
    }
}

/// What stands confirmed about one account. Some of it may be past the horizon.
#[derive(Default)]
pub struct Findings {
    /// By direction, in the order in which they became known.
    pub transfers: [VecDeque<Dated>; 2],
    pub account: Option<Dated>,
}

impl Findings {
    pub fn last_known_at(&self) -> Option<Micros> {
        let latest = self.transfers.iter().filter_map(VecDeque::back);
        latest.chain(&self.account).map(Dated::known_at).max()
    }
}

#[derive(Default)]
pub struct Verdicts {
    /// In the order of arrival. All else follows from these.
    held: VecDeque<Arc<Verdict>>,
    arrivals: u64,
    pending: BTreeMap<Rank, Arc<Verdict>>,
    /// One that confirms has the numbers of its accounts.
    standing: HashMap<Subject, (Dated, Option<[Account; 2]>)>,
    findings: HashMap<Account, Findings>,
    /// A bit for each account, since few have findings and each transfer asks about many.
    has_findings: Vec<u64>,
}

impl Verdicts {
    pub fn held(&self) -> &VecDeque<Arc<Verdict>> {
        &self.held
    }

    #[inline]
    pub fn findings(&self, account: Account) -> Option<&Findings> {
        let word = self.has_findings.get(account as usize / 64)?;
        (word >> (account % 64) & 1 == 1).then(|| &self.findings[&account])
    }

    pub fn add(&mut self, verdict: Arc<Verdict>) {
        if let Some(known_at) = verdict.known_at {
            self.pending.insert((known_at, self.arrivals), verdict.clone());
        }
        self.arrivals += 1;
        self.held.push_back(verdict);
    }

    pub fn next_due(&self) -> Option<Micros> {
        self.pending.first_key_value().map(|(rank, _)| rank.0)
    }

    /// Lets those stand that are due by `now`. `number` gives an account's number.
    pub fn advance(&mut self, now: Micros, mut number: impl FnMut(&str) -> Account) {
        while let Some(due) = self.pending.first_entry().filter(|first| first.key().0 <= now) {
            let (rank, verdict) = due.remove_entry();
            if self.standing.get(&verdict.subject).is_some_and(|(other, _)| other.rank > rank) {
                continue;
            }
            self.retract(&verdict.subject);
            let accounts =
                verdict.is_confirmed.then(|| verdict.subject.accounts().map(&mut number));
            let dated = Dated { rank, verdict };
            for (side, account) in accounts.into_iter().flatten().enumerate() {
                self.confirm(account, side, dated.clone());
            }
            self.standing.insert(dated.verdict.subject.clone(), (dated, accounts));
        }
    }

    /// Frees the earliest arrivals, as far as they were known before `time`.
    pub fn expire(&mut self, time: Micros) {
        let is_old = |verdict: &Arc<Verdict>| verdict.known_at.is_some_and(|known| known < time);
        while let Some(verdict) = self.held.front().filter(|first| is_old(first)).cloned() {
            self.held.pop_front();
            let standing = self.standing.get(&verdict.subject);
            if standing.is_some_and(|(dated, _)| Arc::ptr_eq(&dated.verdict, &verdict)) {
                self.retract(&verdict.subject);
            }
        }
    }

    /// Starts again with what `revise` makes of each. None stands until the next `advance`.
    pub fn revise(&mut self, revise: impl FnMut(Arc<Verdict>) -> Option<Arc<Verdict>>) {
        std::mem::take(self).held.into_iter().filter_map(revise).for_each(|kept| self.add(kept));
    }

    fn confirm(&mut self, account: Account, side: usize, dated: Dated) {
        let word = account as usize / 64;
        self.has_findings.resize(self.has_findings.len().max(word + 1), 0);
        self.has_findings[word] |= 1 << (account % 64);
        let findings = self.findings.entry(account).or_default();
        if let Subject::Account { .. } = dated.verdict.subject {
            findings.account = Some(dated);
        } else {
            let list = &mut findings.transfers[side];
            list.insert(list.partition_point(|other| other.rank < dated.rank), dated);
        }
    }

    fn retract(&mut self, subject: &Subject) {
        let Some((dated, Some(accounts))) = self.standing.remove(subject) else { return };
        for (side, account) in accounts.into_iter().enumerate() {
            let Some(findings) = self.findings.get_mut(&account) else { continue };
            if let Subject::Account { .. } = subject {
                findings.account = None;
            } else {
                let list = &mut findings.transfers[side];
                list.remove(list.partition_point(|other| other.rank < dated.rank));
            }
            if findings.last_known_at().is_none() {
                self.findings.remove(&account);
                self.has_findings[account as usize / 64] &= !(1 << (account % 64));
            }
        }
    }
}
