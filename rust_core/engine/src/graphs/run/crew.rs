//! Work stealing inside searches.
//!
//! Threads take roots until none is left. Then an idle thread asks for work, and a busy one
//! answers with a copy of part of its search. The owner makes the copy, between two steps, so a
//! search's state needs no lock, and nothing is copied unless a thread would otherwise idle.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::sync::{Condvar, Mutex};

use super::{Collector, Run};

/// Roots are taken a few at a time, since most need less work than a contended counter does.
const MAX_ROOTS_AT_ONCE: usize = 32;

pub trait Worker<'run> {
    /// The part of a search that one thread gives to another.
    type Task: Send;

    fn start(&mut self, root: usize, crew: &Crew<Self::Task>);
    fn resume(&mut self, task: Self::Task, crew: &Crew<Self::Task>);
    fn collector(&mut self) -> &mut Collector<'run>;
}

pub struct Crew<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    /// Idle threads, less the tasks that wait for them.
    demand: AtomicIsize,
    force_steals: bool,
}

struct State<T> {
    tasks: Vec<T>,
    busy: usize,
}

/// Searches from the roots `0..roots`, with a worker on each thread of the current pool.
pub fn work_through<'run, W: Worker<'run>>(roots: usize, run: &Run, worker: impl Fn() -> W + Sync) {
    let threads = rayon::current_num_threads();
    let crew = Crew {
        state: Mutex::new(State { tasks: Vec::new(), busy: 0 }),
        changed: Condvar::new(),
        demand: AtomicIsize::new(0),
        force_steals: run.force_steals,
    };
    let next_root = AtomicUsize::new(0);
    let at_once = (roots / (64 * threads)).clamp(1, MAX_ROOTS_AT_ONCE);
    let work = || {
        let mut worker = worker();
        let shift = crew.begin_shift(run);
        while let first = next_root.fetch_add(at_once, Relaxed)
            && first < roots
            && !run.is_stopped()
        {
            let taken = first..roots.min(first + at_once);
            for root in taken.clone().take_while(|_| !run.is_stopped()) {
                worker.start(root, &crew);
            }
            worker.collector().publish();
            run.advance(taken.len());
        }
        drop(shift);
        while let Some((task, _shift)) = crew.wait_for_task(run) {
            worker.resume(task, &crew);
            worker.collector().publish();
        }
    };
    run.plan(roots);
    rayon::scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| work()));
        work();
    });
}

impl<T> Crew<T> {
    /// How much work a search should do between looks at [`Self::wants_task`], given what it
    /// would choose itself.
    #[inline]
    pub fn grain(&self, usual: usize) -> usize {
        if self.force_steals { 1 } else { usual }
    }

    #[inline]
    pub fn wants_task(&self) -> bool {
        self.force_steals || self.demand.load(Relaxed) > 0
    }

    pub fn give(&self, task: T) {
        self.demand.fetch_sub(1, Relaxed);
        self.state.lock().unwrap().tasks.push(task);
        self.changed.notify_one();
    }

    fn begin_shift<'a>(&'a self, run: &'a Run) -> Shift<'a, T> {
        self.state.lock().unwrap().busy += 1;
        Shift { crew: self, run }
    }

    /// `None` once no thread is left that could give one.
    fn wait_for_task<'a>(&'a self, run: &'a Run) -> Option<(T, Shift<'a, T>)> {
        self.demand.fetch_add(1, Relaxed);
        let waiting = |state: &mut State<T>| state.tasks.is_empty() && state.busy > 0;
        let mut state = self.changed.wait_while(self.state.lock().unwrap(), waiting).unwrap();
        let task = state.tasks.pop().filter(|_| !run.is_stopped())?;
        state.busy += 1;
        Some((task, Shift { crew: self, run }))
    }
}

/// A thread's time as busy. It ends even in a panic, or the others would wait for ever.
struct Shift<'a, T> {
    crew: &'a Crew<T>,
    run: &'a Run,
}

impl<T> Drop for Shift<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.run.stop();
        }
        let mut state = self.crew.state.lock().unwrap();
        state.busy -= 1;
        if state.busy == 0 {
            self.crew.changed.notify_all();
        }
    }
}
