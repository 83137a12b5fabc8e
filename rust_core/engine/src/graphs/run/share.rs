//! A part of a search, which another machine can take.
//!
//! A run that is given a share searches only that. When it is suspended, it ends soon and says
//! what it has left: another share, to be divided at will. Each result is in exactly one share.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Run;

/// It means the same wherever the same search of the same graph is prepared.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Share {
    pub roots: Vec<Range<usize>>,
    /// Parts of the searches of roots that were begun.
    pub branches: Vec<Vec<u32>>,
}

impl Run {
    pub fn with_share(self, share: Option<Share>) -> Self {
        Self { share, ..self }
    }

    pub fn suspend(&self) {
        self.suspended.store(true, Relaxed);
    }

    /// What a suspended run did not search.
    pub fn take_remainder(&self) -> Share {
        std::mem::take(&mut self.remainder.lock().unwrap())
    }

    #[inline]
    pub(super) fn is_suspended(&self) -> bool {
        self.suspended.load(Relaxed)
    }

    /// Whether to begin a root or a branch. The first always begins, so that every run gets on.
    #[inline]
    pub(super) fn may_begin(&self) -> bool {
        let is_first = !self.begun.load(Relaxed) && !self.begun.swap(true, Relaxed);
        !self.is_stopped() && (is_first || !self.is_suspended())
    }

    /// Nothing more will begin.
    pub(super) fn has_wound_down(&self) -> bool {
        self.is_suspended() && self.begun.load(Relaxed)
    }

    pub(super) fn leave_roots(&self, roots: Range<usize>) {
        self.remainder.lock().unwrap().roots.push(roots);
    }

    pub(super) fn leave_branch(&self, branch: Vec<u32>) {
        self.remainder.lock().unwrap().branches.push(branch);
    }
}
