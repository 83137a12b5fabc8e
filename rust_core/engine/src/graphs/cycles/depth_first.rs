//! Walks every root's area to its end, sharing the walk with any thread that is idle.

use super::index::Index;
use super::report::Reporter;
use super::survey::Surveyor;
use super::walk::{Guide, Walk};
use crate::graphs::run::{Collector, Crew, Run, Worker, work_through};

pub fn search<G: Guide>(index: &Index, run: &Run) {
    work_through(index.roots.len(), run, || Searcher::<G> {
        index,
        surveyor: Surveyor::new(index),
        walk: Walk::default(),
        reporter: Reporter::new(run, index.min_length),
    });
}

struct Searcher<'a, G> {
    index: &'a Index,
    surveyor: Surveyor<'a>,
    walk: Walk<G>,
    reporter: Reporter<'a>,
}

impl<G: Guide> Searcher<'_, G> {
    fn finish(&mut self, crew: &Crew<Walk<G>>) {
        self.reporter.forget_area();
        while self.walk.advance(crew.grain(self.walk.grain()), &mut self.reporter) {
            self.reporter.collector.publish();
            while crew.wants_task()
                && let Some(stolen) = self.walk.split()
            {
                crew.give(stolen);
            }
        }
    }
}

impl<'a, G: Guide> Worker<'a> for Searcher<'a, G> {
    type Task = Walk<G>;

    fn start(&mut self, root: usize, crew: &Crew<Walk<G>>) {
        let area = &mut self.walk.area;
        if self.surveyor.survey(&self.index.roots[root], None, area)
            && area.max_length >= self.index.min_length
        {
            self.walk.reset();
            self.walk.begin(&[]);
            self.finish(crew);
        }
    }

    fn resume(&mut self, stolen: Walk<G>, crew: &Crew<Walk<G>>) {
        self.walk = stolen;
        self.finish(crew);
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.reporter.collector
    }
}
