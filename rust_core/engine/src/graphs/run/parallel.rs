//! Searches from many roots on rayon, and splits a heavy root's search for other threads to steal.
//!
//! Splitting is lazy (Tzannes et al.): a search spawns a copy of part of itself only when its
//! thread's deque is empty. The owner makes the copy, between two steps, so a search's state needs
//! no lock, and little is copied while there are roots left to steal.

use std::ops::Range;
use std::sync::Mutex;

use rayon::Scope;

use super::{Collector, Run};

/// Roots are taken a few at a time, since most need less work than a `join` does.
const MAX_ROOTS_AT_ONCE: usize = 32;

/// One thread's means of searching, kept from one root or task to the next.
pub trait Search<'run>: Send {
    /// The part of a search that one thread spawns for another.
    type Task: Send;

    fn start(&mut self, root: usize, spawner: &Spawner<Self::Task>);
    fn resume(&mut self, task: Self::Task, spawner: &Spawner<Self::Task>);
    fn collector(&mut self) -> &mut Collector<'run>;

    /// The task as one of [`super::Share::branches`]. Without this, a root stays on one machine.
    fn save(_task: &Self::Task) -> Option<Vec<u32>> {
        None
    }

    /// The task that was saved, unless it turns out to lead nowhere.
    fn restore(&mut self, _branch: &[u32]) -> Option<Self::Task> {
        None
    }
}

pub struct Spawner<'a, T> {
    run: &'a Run,
    spawn: &'a dyn Fn(T),
}

impl<T> Spawner<'_, T> {
    /// How much work a search should do between looks at [`Self::wants_task`], given what it
    /// would choose itself.
    #[inline]
    pub fn grain(&self, usual: usize) -> usize {
        if self.run.force_steals { 1 } else { usual }
    }

    pub fn wants_task(&self) -> bool {
        let has_nothing_to_steal = rayon_core::current_thread_has_pending_tasks() == Some(false);
        self.run.force_steals
            || self.is_suspended()
            || (has_nothing_to_steal && rayon::current_num_threads() > 1)
    }

    /// The search should spawn all that it has left, and return.
    pub fn is_suspended(&self) -> bool {
        self.run.is_suspended()
    }

    pub fn spawn(&self, task: T) {
        (self.spawn)(task);
    }
}

/// Searches from the run's share of the roots `0..roots`, on the current pool.
pub fn search_roots<'run, S: Search<'run>>(roots: usize, run: &Run, new: impl Fn() -> S + Sync) {
    let searches = &PerThread::new(run, new);
    rayon::scope(|scope| {
        let branches = run.share.as_ref().map_or(&[][..], |share| &share.branches);
        for branch in branches {
            if !run.may_begin() {
                run.leave_branch(branch.clone());
            } else if let Some(task) = searches.with(|search| search.restore(branch)) {
                work(scope, searches, |search, spawner| search.resume(task, spawner));
            }
        }
        for_each_root(roots, run, |roots| {
            work(scope, searches, |search, spawner| {
                roots.for_each(|root| search.start(root, spawner));
            });
        });
    });
}

fn work<'scope, 'run, S: Search<'run> + 'scope>(
    scope: &Scope<'scope>,
    searches: &'scope PerThread<S, impl Fn() -> S + Sync>,
    job: impl FnOnce(&mut S, &Spawner<S::Task>),
) where
    S::Task: 'scope,
{
    let run = searches.run;
    if !run.is_stopped() {
        searches.with(|search| {
            job(search, &Spawner { run, spawn: &|task| spawn(scope, searches, task) });
            search.collector().publish();
        });
    }
}

fn spawn<'scope, 'run, S: Search<'run> + 'scope>(
    scope: &Scope<'scope>,
    searches: &'scope PerThread<S, impl Fn() -> S + Sync>,
    task: S::Task,
) where
    S::Task: 'scope,
{
    match searches.run.is_suspended().then(|| S::save(&task)).flatten() {
        Some(branch) => searches.run.leave_branch(branch),
        None => scope.spawn(move |scope| {
            work(scope, searches, |search, spawner| search.resume(task, spawner));
        }),
    }
}

/// Calls `visit` in parallel with the run's share of `0..roots`, a few roots at a time.
pub fn for_each_root(roots: usize, run: &Run, visit: impl Fn(Roots) + Sync) {
    let all = 0..roots;
    let ranges = run.share.as_ref().map_or(std::slice::from_ref(&all), |share| &share.roots);
    let total: usize = ranges.iter().map(Range::len).sum();
    let at_once = (total / (64 * rayon::current_num_threads())).clamp(1, MAX_ROOTS_AT_ONCE);
    run.plan(total);
    ranges.iter().for_each(|range| bisect(range.clone(), at_once, run, &visit));
}

fn bisect(range: Range<usize>, at_once: usize, run: &Run, visit: &(impl Fn(Roots) + Sync)) {
    if run.is_stopped() {
        return;
    }
    if run.has_wound_down() {
        run.leave_roots(range);
    } else if range.len() <= at_once {
        visit(Roots { range: range.clone(), run });
        run.advance(range.len());
    } else {
        let middle = range.start.midpoint(range.end);
        rayon::join(
            || bisect(range.start..middle, at_once, run, visit),
            || bisect(middle..range.end, at_once, run, visit),
        );
    }
}

/// A few roots. They end early if the run is stopped or suspended.
pub struct Roots<'run> {
    range: Range<usize>,
    run: &'run Run,
}

impl Iterator for Roots<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        if !self.range.is_empty() && !self.run.may_begin() {
            self.run.leave_roots(std::mem::take(&mut self.range));
        }
        self.range.next()
    }
}

/// Working memory for each thread of the current pool, made when the thread first needs it.
pub struct PerThread<'run, T, F> {
    /// Boxed, so that no two share a cache line.
    values: Vec<Mutex<Option<Box<T>>>>,
    new: F,
    run: &'run Run,
}

impl<'run, T, F: Fn() -> T> PerThread<'run, T, F> {
    pub fn new(run: &'run Run, new: F) -> Self {
        let values = (0..rayon::current_num_threads()).map(|_| Mutex::new(None)).collect();
        Self { values, new, run }
    }

    /// `action` must not wait on rayon, which could run another on this thread meanwhile.
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        let _guard = StopOnPanic(self.run);
        let mut value = self.values[rayon::current_thread_index().unwrap_or(0)].lock().unwrap();
        action(value.get_or_insert_with(|| Box::new((self.new)())))
    }

    pub fn into_values(self) -> impl Iterator<Item = T> {
        self.values.into_iter().filter_map(|value| value.into_inner().unwrap()).map(|value| *value)
    }
}

/// rayon passes a panic on only when all other work is done, which could take for ever.
struct StopOnPanic<'run>(&'run Run);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop();
        }
    }
}
