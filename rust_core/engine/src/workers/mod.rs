//! A thread pool that starts on first use and survives `fork`.

mod team;

use rayon::{ThreadPool, ThreadPoolBuilder};
pub use team::{Team, Watch};

pub struct Workers {
    threads: usize,
    /// The pool, and the process that its threads run in.
    started: Option<(u32, ThreadPool)>,
}

impl Workers {
    /// `None` takes one thread a core.
    pub fn new(threads: Option<usize>) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self { threads: threads.unwrap_or_else(cores).max(1), started: None }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn pool(&mut self) -> &ThreadPool {
        self.forget_inherited_pool();
        let start = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads);
            let pool = builder.thread_name(|index| format!("eddyline-{index}")).build();
            (std::process::id(), pool.expect("the system refused to start threads"))
        };
        &self.started.get_or_insert_with(start).1
    }

    /// The calling thread, with the pool to call on.
    pub fn team(&mut self) -> Team<'_> {
        Team::new((self.threads > 1).then(|| self.pool()))
    }

    /// A forked child has the pool but not its threads: using or dropping it could hang.
    fn forget_inherited_pool(&mut self) {
        std::mem::forget(self.started.take_if(|(process, _)| *process != std::process::id()));
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.forget_inherited_pool();
    }
}
