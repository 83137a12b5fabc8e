//! Parallelism for jobs of microseconds. Handing a job to a pool and sleeping until it is done
//! costs two wake-ups, so here the caller works too, and calls on the pool only when that pays.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::time::{Duration, Instant};

use rayon::{Scope, ThreadPool};

/// About what it costs to put a thread to sleep and wake it again.
const WAKE_UP: Duration = Duration::from_micros(60);

pub struct Team<'p> {
    pool: Option<&'p ThreadPool>,
    /// How many more threads may work. The caller counts as one of the pool's number.
    idle: AtomicIsize,
}

impl<'p> Team<'p> {
    pub(super) fn new(pool: &'p ThreadPool) -> Self {
        Self { pool: Some(pool), idle: AtomicIsize::new(pool.current_num_threads() as isize - 1) }
    }

    pub fn alone() -> Self {
        Self { pool: None, idle: AtomicIsize::new(0) }
    }

    pub fn each<T>(
        &self,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        is_large: bool,
        work: impl Fn(T) + Sync,
    ) {
        self.each_with(tasks, is_large, || (), |(), task| work(task));
    }

    /// Each thread takes the next task when it is free. Unless the job `is_large`, the caller
    /// starts alone, and calls for help once the tasks turn out slow.
    pub fn each_with<T, S>(
        &self,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        is_large: bool,
        new_state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let mut state = new_state();
        let (Some(pool), count @ 2..) = (self.pool, tasks.len()) else {
            return tasks.for_each(|task| work(&mut state, task));
        };
        let tasks = Mutex::new(tasks);
        let next = || tasks.lock().expect("taking a task cannot panic").next();
        let mut left = count;
        if !is_large {
            let start = Instant::now();
            while left < 2
                || start.elapsed() * (left as u32) < 3 * WAKE_UP * (count - left).max(1) as u32
            {
                let Some(task) = next() else { return };
                work(&mut state, task);
                left -= 1;
            }
        }
        let drain = |state: &mut S| std::iter::from_fn(next).for_each(|task| work(state, task));
        let helpers = AtomicUsize::new(0);
        pool.in_place_scope(|scope| {
            for _ in
                (1..left.min(pool.current_num_threads())).take_while(|_| self.claim_idle_thread())
            {
                helpers.fetch_add(1, Relaxed);
                scope.spawn(|_| {
                    drain(&mut new_state());
                    self.idle.fetch_add(1, Relaxed);
                    helpers.fetch_sub(1, Relaxed);
                });
            }
            drain(&mut state);
            self.idle.fetch_add(1, Relaxed);
            let start = Instant::now();
            while helpers.load(Relaxed) > 0 && start.elapsed() < 2 * WAKE_UP {
                std::hint::spin_loop();
            }
        });
        self.idle.fetch_sub(1, Relaxed);
    }

    /// Works on a job that can split, offering its parts to threads as they fall idle.
    pub fn divide<J: Send>(&self, job: J, work: impl Fn(J, &Offers<J>) + Sync) {
        let Some(pool) = self.pool else {
            return work(
                job,
                &Offers { team: self, spawn: &|_| unreachable!("no thread is idle") },
            );
        };
        pool.in_place_scope(|scope| self.work_on(job, &work, scope));
        self.idle.fetch_sub(1, Relaxed);
    }

    fn work_on<'s, J: Send + 's>(
        &'s self,
        job: J,
        work: &'s (impl Fn(J, &Offers<J>) + Sync),
        scope: &Scope<'s>,
    ) {
        let spawn = |part| scope.spawn(move |scope| self.work_on(part, work, scope));
        work(job, &Offers { team: self, spawn: &spawn });
        self.idle.fetch_add(1, Relaxed);
    }

    fn claim_idle_thread(&self) -> bool {
        self.idle.fetch_update(Relaxed, Relaxed, |idle| (idle > 0).then(|| idle - 1)).is_ok()
    }
}

pub struct Offers<'a, J> {
    team: &'a Team<'a>,
    spawn: &'a dyn Fn(J),
}

impl<J> Offers<'_, J> {
    /// If a thread is idle, gives it the part that `split` cuts off.
    pub fn offer(&self, split: impl FnOnce() -> Option<J>) {
        if self.team.claim_idle_thread() {
            match split() {
                Some(part) => (self.spawn)(part),
                None => _ = self.team.idle.fetch_add(1, Relaxed),
            }
        }
    }
}
