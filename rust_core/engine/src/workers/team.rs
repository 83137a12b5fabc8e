//! Parallelism for jobs of microseconds. Handing a job to a pool and sleeping until it is done
//! costs two wake-ups, so here the caller works too, and calls on the pool only when that pays.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use rayon::{Scope, Yield};

use super::Pools;

/// The least work that is worth waking a thread for: about three times what that costs.
const WORTH_HELP: Duration = Duration::from_micros(180);
/// After a `REST` its core has gone idle too, and has lost what it had in its caches.
const WORTH_HELP_AFTER_REST: Duration = Duration::from_micros(1500);
const REST: Duration = Duration::from_millis(1);

const LINGER: Duration = Duration::from_micros(300);
/// How often a caller that only waits looks for an interruption.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

/// Asked on the caller's thread whether to give up, as after Ctrl-C.
pub type Watch<'p> = &'p (dyn Fn() -> bool + Sync);

pub struct Team<'p> {
    pools: Option<&'p Pools>,
    /// How many more threads may work. The caller counts as one of the pool's number.
    idle: AtomicIsize,
    worth_help: Duration,
    watch: Watch<'p>,
    is_interrupted: AtomicBool,
}

impl<'p> Team<'p> {
    pub(super) fn new(pools: Option<&'p Pools>) -> Self {
        let idle = AtomicIsize::new(pools.map_or(0, |pools| pools.threads as isize - 1));
        let has_rested = pools.is_some_and(|pools| pools.last_used().elapsed() > REST);
        let worth_help = if has_rested { WORTH_HELP_AFTER_REST } else { WORTH_HELP };
        Self { pools, idle, worth_help, watch: &|| false, is_interrupted: AtomicBool::new(false) }
    }

    pub fn alone() -> Self {
        Self::new(None)
    }

    pub fn watching(mut self, watch: Watch<'p>) -> Self {
        self.watch = watch;
        self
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

    /// Each thread takes the next task when it is free: the caller from the front and helpers from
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
            let start = Instant::now();
            while left < 2
                || start.elapsed() * (left as u32) < self.worth_help * (count - left).max(1) as u32
            {
                let Some(task) = next() else { return };
                work(&mut state, task);
                left -= 1;
            }
        }
        let helpers = Helpers::default();
        pools.beside_caller().in_place_scope(|scope| {
            let wanted = 1..left.min(pools.threads);
            for _ in wanted.take_while(|_| self.claim_idle_thread()) {
                self.spawn(scope, &helpers, |_| {
                    let mut state = new_state();
                    std::iter::from_fn(next_back).for_each(|task| work(&mut state, task));
                    linger();
                });
            }
            std::iter::from_fn(next).for_each(|task| work(&mut state, task));
            self.rest_until_done(&helpers);
        });
        self.idle.fetch_sub(1, Relaxed);
    }

    /// Works on a job that can split, offering its parts to threads as they fall idle.
    pub fn divide<J: Send>(&self, job: J, work: impl Fn(J, &Offers<J>) + Sync) {
        let Some(pools) = self.pools else {
            return work(
                job,
                &Offers { team: self, spawn: &|_| unreachable!("no thread is idle") },
            );
        };
        let helpers = Helpers::default();
        pools.whole().in_place_scope(|scope| {
            self.work_on(job, &work, scope, &helpers);
            self.rest_until_done(&helpers);
        });
        self.idle.fetch_sub(1, Relaxed);
    }

    fn work_on<'s, J: Send + 's>(
        &'s self,
        job: J,
        work: &'s (impl Fn(J, &Offers<J>) + Sync),
        scope: &Scope<'s>,
        helpers: &'s Helpers,
    ) {
        let spawn = |part| {
            self.spawn(scope, helpers, move |scope| self.work_on(part, work, scope, helpers))
        };
        work(job, &Offers { team: self, spawn: &spawn });
    }

    /// The thread must have been claimed.
    fn spawn<'s>(
        &'s self,
        scope: &Scope<'s>,
        helpers: &'s Helpers,
        work: impl FnOnce(&Scope<'s>) + Send + 's,
    ) {
        helpers.busy.fetch_add(1, Relaxed);
        scope.spawn(move |scope| {
            let _shift = Shift(helpers);
            work(scope);
            self.idle.fetch_add(1, Relaxed);
        });
    }

    /// A pool thread leaves the waiting to its scope, which steals work meanwhile.
    fn rest_until_done(&self, helpers: &Helpers) {
        self.idle.fetch_add(1, Relaxed);
        let start = Instant::now();
        while is_callers_thread() && helpers.busy.load(Relaxed) > 0 {
            if start.elapsed() < LINGER {
                thread::yield_now();
            } else {
                thread::park_timeout(WATCH_INTERVAL);
                self.is_interrupted();
            }
        }
    }

    fn claim_idle_thread(&self) -> bool {
        self.idle.fetch_update(Relaxed, Relaxed, |idle| (idle > 0).then(|| idle - 1)).is_ok()
    }
}

impl Drop for Team<'_> {
    fn drop(&mut self) {
        if let Some(pools) = self.pools {
            *pools.last_used() = Instant::now();
        }
    }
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

struct Helpers {
    busy: AtomicUsize,
    waiting: Thread,
}

impl Default for Helpers {
    fn default() -> Self {
        Self { busy: AtomicUsize::new(0), waiting: thread::current() }
    }
}

/// Signs a helper off, also when it panics.
struct Shift<'a>(&'a Helpers);

impl Drop for Shift<'_> {
    fn drop(&mut self) {
        if self.0.busy.fetch_sub(1, Relaxed) == 1 {
            self.0.waiting.unpark();
        }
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
