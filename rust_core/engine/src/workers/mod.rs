//! Thread pools that start on first use and survive `fork`.

mod scheduler;
mod trial;

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuilder};
pub use scheduler::Scheduler;
pub use trial::Trial;

pub struct Workers {
    pools: Pools,
    /// The process that their threads run in.
    process: u32,
}

struct Pools {
    threads: usize,
    whole: OnceLock<ThreadPool>,
    /// One thread short, for jobs in which the caller takes part.
    beside_caller: OnceLock<ThreadPool>,
    /// When the last call was done.
    last_used: Mutex<Instant>,
}

impl Workers {
    /// `None` takes a thread for each core that affinity and container limits allow.
    pub fn new(threads: Option<usize>) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            pools: Pools::new(threads.unwrap_or_else(cores).max(1)),
            process: std::process::id(),
        }
    }

    pub fn threads(&self) -> usize {
        self.pools.threads
    }

    pub fn pool(&mut self) -> &ThreadPool {
        self.forget_inherited_pools();
        self.pools.whole()
    }

    /// The calling thread, with the others to call on.
    pub fn scheduler(&mut self) -> Scheduler<'_> {
        self.forget_inherited_pools();
        Scheduler::new(Some(&self.pools).filter(|pools| pools.threads > 1))
    }

    /// A forked child has the pools but not their threads: using or dropping them could hang.
    fn forget_inherited_pools(&mut self) {
        let process = std::process::id();
        if std::mem::replace(&mut self.process, process) != process {
            let fresh = Pools::new(self.threads());
            std::mem::forget(std::mem::replace(&mut self.pools, fresh));
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.forget_inherited_pools();
    }
}

impl Pools {
    fn new(threads: usize) -> Self {
        let last_used = Instant::now().into();
        Self { threads, whole: OnceLock::new(), beside_caller: OnceLock::new(), last_used }
    }

    fn last_used(&self) -> MutexGuard<'_, Instant> {
        self.last_used.lock().expect("reading the time cannot panic")
    }

    fn whole(&self) -> &ThreadPool {
        self.whole.get_or_init(|| start(self.threads))
    }

    fn beside_caller(&self) -> &ThreadPool {
        self.beside_caller.get_or_init(|| start(self.threads - 1))
    }
}

fn start(threads: usize) -> ThreadPool {
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    let pool = builder.thread_name(|index| format!("eddyline-{index}")).build();
    pool.expect("the system refused to start threads")
}
