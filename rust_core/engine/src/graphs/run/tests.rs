use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;

use super::testing::Setup;
use super::*;

/// Root `r` has the results `100 r..100 (r + 1)`, and calls `visit` before each.
struct Numbers<'a> {
    collector: Collector<'a>,
    visit: &'a (dyn Fn(u32) + Sync),
}

impl<'a> Search<'a> for Numbers<'a> {
    type Task = Range<u32>;

    fn start(&mut self, root: usize, spawner: &Spawner<Range<u32>>) {
        self.resume(100 * root as u32..100 * (root as u32 + 1), spawner);
    }

    fn resume(&mut self, mut task: Range<u32>, spawner: &Spawner<Range<u32>>) {
        while let Some(number) = task.next() {
            if task.len() > 1 && spawner.wants_task() {
                let middle = task.start.midpoint(task.end);
                spawner.spawn(middle..std::mem::replace(&mut task.end, middle));
            }
            (self.visit)(number);
            self.collector.add([number].into_iter());
        }
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.collector
    }

    fn save(task: &Range<u32>) -> Option<Vec<u32>> {
        Some(vec![task.start, task.end])
    }

    fn restore(&mut self, branch: &[u32]) -> Option<Range<u32>> {
        Some(branch[0]..branch[1])
    }
}

fn search(roots: usize, run: &Run, visit: impl Fn(u32) + Sync) {
    search_roots(roots, run, || Numbers { collector: Collector::new(run), visit: &visit });
}

#[test]
fn every_result_comes_once_whole_or_in_shares() {
    for (setup, roots) in Setup::all().flat_map(|setup| [0, 1, 7, 150].map(|n| (setup, n))) {
        let (whole, _) = setup.list(|run| search(roots, run, drop));
        let (shared, branches) = setup.list_in_shares(roots, |run| search(roots, run, drop));
        assert!(branches >= roots);
        for mut listed in [whole, shared] {
            listed.sort();
            assert_eq!(listed.concat(), Vec::from_iter(0..100 * roots as u32));
        }
    }
}

#[test]
fn one_root_reaches_two_threads() {
    // The first and the last result wait for each other, which one thread alone cannot do.
    let both = Barrier::new(2);
    let meet = |number| _ = [0, 99].contains(&number).then(|| both.wait());
    let (listed, _) = Setup::PLAIN.list(|run| search(1, run, meet));
    assert_eq!(listed.len(), 100);
}

#[test]
fn a_panic_stops_the_search_and_reaches_the_caller() {
    Setup::PLAIN.count(|run| {
        let work = || search(40_000_000, run, |number| assert_ne!(number, 5));
        assert!(catch_unwind(AssertUnwindSafe(work)).is_err());
        assert!(run.is_stopped());
    });
}
