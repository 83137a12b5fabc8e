//! A run in the background, so that its caller stays free to show progress and heed Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use super::{Batch, Run};
use crate::workers::Workers;

const BATCHES_IN_FLIGHT: usize = 4;

pub enum Event<T> {
    Listed(Batch),
    Finished(T),
}

/// Dropping it stops the work, without waiting.
pub struct Job<T> {
    run: Arc<Run>,
    events: Receiver<std::thread::Result<Event<T>>>,
    /// Its own pool: a listing that nobody reads holds its threads, and must not hold up others.
    _workers: Workers,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(
        mut workers: Workers,
        mut run: Run,
        listing: bool,
        work: impl FnOnce(&Run) -> T + Send + 'static,
    ) -> Self {
        // Sending fails only once the job is dropped, and then nobody wants what was sent.
        let (sender, events) = sync_channel(BATCHES_IN_FLIGHT);
        if listing {
            let sender = sender.clone();
            run = run.with_sink(move |batch| drop(sender.send(Ok(Event::Listed(batch)))));
        }
        let run = Arc::new(run);
        let shared = Arc::clone(&run);
        workers.pool().spawn(move || {
            drop(sender.send(catch_unwind(AssertUnwindSafe(|| Event::Finished(work(&shared))))));
        });
        Self { run, events, _workers: workers }
    }

    /// The next event, if it comes in time. A panic in the work carries on here.
    pub fn wait(&self, timeout: Duration) -> Option<Event<T>> {
        let event = self.events.recv_timeout(timeout).ok()?;
        Some(event.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    pub fn run(&self) -> &Run {
        &self.run
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.run.stop();
    }
}
