//! Shares one call's work among rayon's threads.
//!
//! [`Scheduler::each_with`] is the one hand-off that is not plain rayon. A batch has several
//! parallel phases of some hundred microseconds, and `ThreadPool::install` puts the caller to sleep
//! and wakes the pool for each batch. So here the caller works too, calls on the pool only when
//! that pays, and the pool stays awake between phases. docs/benchmarks.md has what that gains.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, TryRecvError, channel};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{Scope, Yield};

use super::Pools;

/// The least work that is worth waking a thread for: about three times what that costs.
const WORTH_HELP: Duration = Duration::from_micros(180);
/// After a `REST` its core has gone idle too, and has lost what it had in its caches.
const WORTH_HELP_AFTER_REST: Duration = Duration::from_micros(1500);
const REST: Duration = Duration::from_millis(1);
/// How long a thread looks for more to do before it sleeps.
const LINGER: Duration = Duration::from_micros(300);
/// How often a caller that only waits looks for an interruption.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

pub struct Scheduler<'p> {
    /// `None` on one thread.
    pools: Option<&'p Pools>,
    has_rested: bool,
    /// Asked on the caller's thread whether to give up, as after Ctrl-C.
    watch: &'p (dyn Fn() -> bool + Sync),
    is_interrupted: AtomicBool,
}

impl<'p> Scheduler<'p> {
    pub(super) fn new(pools: Option<&'p Pools>) -> Self {
        let has_rested = pools.is_some_and(|pools| pools.last_used().elapsed() > REST);
        Self { pools, has_rested, watch: &|| false, is_interrupted: false.into() }
    }

    pub fn alone() -> Self {
        Self::new(None)
    }

    /// Whether there are other threads, and this call follows closely on the last.
    pub fn is_in_full_swing(&self) -> bool {
        self.pools.is_some() && !self.has_rested
    }

    pub fn watching<'w>(&'w self, watch: &'w (dyn Fn() -> bool + Sync)) -> Scheduler<'w> {
        Scheduler { watch, is_interrupted: false.into(), ..*self }
    }

    /// For work that may take long to ask now and then.
    pub fn is_interrupted(&self) -> bool {
        if is_callers_thread() && (self.watch)() {
            self.is_interrupted.store(true, Relaxed);
        }
        self.was_interrupted()
    }

    pub fn was_interrupted(&self) -> bool {
        self.is_interrupted.load(Relaxed)
    }

    pub fn each<T>(
        &self,
        tasks: impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Send,
        is_large: bool,
        work: impl Fn(T) + Sync,
    ) {
        self.each_with(tasks, is_large, || (), |(), task| work(task));
    }

    /// Each thread takes the next task when it is free: the caller from the front and the pool from
    /// the back, so that job after job, each finds much of its data in its own cache. Unless the
    /// job `is_large`, the caller starts alone, and calls for help once the tasks turn out slow.
    pub fn each_with<T, S>(
        &self,
        tasks: impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Send,
        is_large: bool,
        new_state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let mut state = new_state();
        let (Some(pools), count @ 2..) = (self.pools, tasks.len()) else {
            return tasks.for_each(|task| work(&mut state, task));
        };
        let tasks = Mutex::new(tasks);
        let remaining = || tasks.lock().expect("taking a task cannot panic");
        let (next, next_back) = (|| remaining().next(), || remaining().next_back());
        let mut left = count;
        if !is_large {
            let worth_help = if self.has_rested { WORTH_HELP_AFTER_REST } else { WORTH_HELP };
            let start = Instant::now();
            while left < 2
                || start.elapsed() * (left as u32) < worth_help * (count - left).max(1) as u32
            {
                let Some(task) = next() else { return };
                work(&mut state, task);
                left -= 1;
            }
        }
        let help = |_busy: Busy| {
            let mut state = new_state();
            std::iter::from_fn(next_back).for_each(|task| work(&mut state, task));
            linger();
        };
        pools.beside_caller().in_place_scope(|scope| {
            let (busy, all_done) = channel();
            for busy in std::iter::repeat_n(busy, left.min(pools.threads) - 1) {
                scope.spawn(|_| help(busy));
            }
            std::iter::from_fn(next).for_each(|task| work(&mut state, task));
            self.wait(&all_done);
        });
    }

    /// Works on a long job that can split. Rayon's idle threads steal the parts.
    pub fn divide<J: Send>(&self, job: J, work: impl Fn(J, &Thieves<J>) + Sync) {
        let Some(pools) = self.pools else { return work(job, &Thieves(None)) };
        pools.whole().in_place_scope(|scope| {
            let (busy, all_done) = channel();
            spawn_part(job, &work, scope, busy);
            self.wait(&all_done);
        });
    }

    /// Unlike a scope's own wait, this keeps watch. A pool thread has none to keep.
    fn wait(&self, all_done: &Receiver<()>) {
        let start = Instant::now();
        while is_callers_thread() && all_done.try_recv() == Err(TryRecvError::Empty) {
            if start.elapsed() < LINGER {
                thread::yield_now();
            } else if all_done.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                self.is_interrupted();
            }
        }
    }
}

impl Drop for Scheduler<'_> {
    fn drop(&mut self) {
        if let Some(pools) = self.pools {
            *pools.last_used() = Instant::now();
        }
    }
}

/// Held by each task, and never sent on: the channel closes when the last ends, even in a panic.
type Busy = Sender<()>;

pub struct Thieves<'a, J>(Option<&'a dyn Fn(J)>);

impl<J> Thieves<'_, J> {
    /// Leaves the part that `split` cuts off to be stolen, unless the last is still waiting.
    pub fn offer(&self, split: impl FnOnce() -> Option<J>) {
        if let (Some(spawn), Some(false)) = (self.0, rayon_core::current_thread_has_pending_tasks())
        {
            split().map(spawn);
        }
    }
}

fn spawn_part<'s, J: Send + 's>(
    part: J,
    work: &'s (impl Fn(J, &Thieves<J>) + Sync),
    scope: &Scope<'s>,
    busy: Busy,
) {
    scope.spawn(move |scope| {
        work(part, &Thieves(Some(&|part| spawn_part(part, work, scope, busy.clone()))));
    });
}

fn is_callers_thread() -> bool {
    rayon::current_thread_index().is_none()
}

/// Keeps this pool thread looking for work a little longer: the next job is usually moments away.
fn linger() {
    thread_local!(static IS_LINGERING: Cell<bool> = const { Cell::new(false) });
    if IS_LINGERING.get() {
        return;
    }
    rayon::spawn(|| {
        let was_lingering = IS_LINGERING.replace(true);
        let mut last_job = Instant::now();
        while !was_lingering && last_job.elapsed() < LINGER {
            match rayon::yield_now() {
                Some(Yield::Executed) => last_job = Instant::now(),
                _ => thread::yield_now(),
            }
        }
        IS_LINGERING.set(was_lingering);
    });
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::Barrier;
    use std::sync::atomic::AtomicU64;

    use super::*;
    use crate::workers::Workers;

    #[test]
    fn every_task_runs_once() {
        for (threads, count, is_large) in
            [(1, 50, true), (2, 1, true), (3, 50, false), (8, 50, true)]
        {
            let mut runs = vec![0; count];
            Workers::new(Some(threads))
                .scheduler()
                .each(runs.iter_mut(), is_large, |run| *run += 1);
            assert_eq!(runs, vec![1; count]);
        }
    }

    #[test]
    fn a_panic_in_the_pool_reaches_the_caller_and_the_pool_lives_on() {
        let (mut workers, both_started) = (Workers::new(Some(2)), Barrier::new(2));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            workers.scheduler().each(0..2, true, |_| {
                both_started.wait();
                assert!(is_callers_thread());
            });
        }));
        assert!(outcome.is_err());
        workers.scheduler().each(0..2, true, |_| _ = both_started.wait());
    }

    #[test]
    fn a_divided_job_is_done_whole() {
        for threads in [1, 2, 5] {
            let sum = AtomicU64::new(0);
            Workers::new(Some(threads)).scheduler().divide(
                0..300,
                |mut job: Range<u64>, thieves| {
                    while let Some(number) = job.next() {
                        sum.fetch_add(number, Relaxed);
                        let middle = job.start.midpoint(job.end);
                        thieves.offer(|| Some(middle..std::mem::replace(&mut job.end, middle)));
                    }
                },
            );
            assert_eq!(sum.into_inner(), 299 * 150);
        }
    }

    #[test]
    fn a_waiting_caller_keeps_watch() {
        let mut workers = Workers::new(Some(2));
        let scheduler = workers.scheduler();
        let scheduler = scheduler.watching(&|| true);
        scheduler.divide((), |(), _| {
            while !scheduler.is_interrupted() {
                thread::yield_now();
            }
        });
        assert!(scheduler.was_interrupted());
    }
}
