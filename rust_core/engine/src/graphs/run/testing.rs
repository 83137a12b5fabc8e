//! Runs a search in the ways that must not change its answer.

use std::sync::{Arc, LazyLock, Mutex};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Batch, Counts, Run, Share};

static POOLS: LazyLock<[ThreadPool; 3]> = LazyLock::new(|| {
    [1, 2, 8].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
});

#[derive(Debug, Clone, Copy)]
pub struct Setup {
    pool: usize,
    force_steals: bool,
    pub limit: Option<u64>,
}

impl Setup {
    pub const PLAIN: Self = Self { pool: 1, force_steals: false, limit: None };

    /// 1, 2 and 8 threads, each with and without forced stealing.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..6).map(|index| Self { pool: index / 2, force_steals: index % 2 == 1, limit: None })
    }

    pub fn count(self, search: impl FnOnce(&Run) + Send) -> Counts {
        self.run(Run::default(), search)
    }

    /// The results in the order that they came.
    pub fn list(self, search: impl FnOnce(&Run) + Send) -> (Vec<Vec<u32>>, Counts) {
        let (run, listed) = listing();
        let counts = self.run(run, search);
        (std::mem::take(&mut listed.lock().unwrap()), counts)
    }

    /// Lists `0..roots` as a cluster would, but suspends every run at once and deals out its
    /// remainder piece by piece. Also says how many branches were left on the way.
    pub fn list_in_shares(
        self,
        roots: usize,
        search: impl Fn(&Run) + Sync,
    ) -> (Vec<Vec<u32>>, usize) {
        let (mut listed, mut branches) = (Vec::new(), 0);
        let of_roots = |roots| Share { roots: vec![roots], branches: Vec::new() };
        let mut shares = vec![of_roots(0..roots)];
        while let Some(share) = shares.pop() {
            let (run, found) = listing();
            let run = Run { force_steals: self.force_steals, ..run }.with_share(Some(share));
            run.suspend();
            POOLS[self.pool].install(|| search(&run));
            listed.append(&mut found.lock().unwrap());
            let left = run.take_remainder();
            branches += left.branches.len();
            shares.extend(left.roots.into_iter().map(of_roots));
            let pairs = left.branches.chunks(2);
            shares.extend(pairs.map(|pair| Share { roots: Vec::new(), branches: pair.to_vec() }));
        }
        (listed, branches)
    }

    fn run(self, run: Run, search: impl FnOnce(&Run) + Send) -> Counts {
        let run = Run { force_steals: self.force_steals, ..run }.with_limit(self.limit);
        POOLS[self.pool].install(|| search(&run));
        run.counts()
    }
}

fn listing() -> (Run, Arc<Mutex<Vec<Vec<u32>>>>) {
    let listed = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&listed);
    let keep = move |batch: Batch| {
        let spans = batch.offsets.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        sink.lock().unwrap().extend(spans.map(|span| batch.members[span].to_vec()));
    };
    (Run::default().with_sink(keep), listed)
}

pub fn counts_of(results: &[Vec<u32>]) -> Counts {
    let mut counts = Counts::default();
    results.iter().for_each(|result| *counts.by_size.entry(result.len()).or_default() += 1u32);
    counts
}
