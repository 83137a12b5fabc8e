//! An engine that Python's threads share, and that its signal handlers can read.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use eddyline_engine::stream::{
    Computed, Engine, EngineError, FeatureSet, Layout, Transfers, Window,
};
use pyo3::prelude::*;

use crate::errors::StateError;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);
pub const POISONED: &str = "an earlier call panicked, and left the graph half updated";

// Set while a search on this thread, which holds the lock, lets Python run its signal handlers.
scoped_tls::scoped_thread_local!(static PAUSED: Window);

pub struct Shared {
    /// Waited for only with the GIL released, so that two callers queue rather than deadlock.
    engine: Mutex<Engine>,
    pub features: Arc<FeatureSet>,
}

impl Shared {
    pub fn new(engine: Engine) -> Self {
        Self { features: engine.window().features.clone(), engine: engine.into() }
    }

    pub fn read<T>(&self, read: impl FnOnce(&Window) -> T) -> T {
        if self.is_paused() { PAUSED.with(read) } else { read(self.lock().window()) }
    }

    /// Keeps the GIL if it can, since getting it back may take a thousand times as long.
    pub fn peek<T: Send>(&self, py: Python<'_>, read: fn(&Window) -> T) -> T {
        match self.engine.try_lock() {
            Ok(engine) => read(engine.window()),
            Err(_) => py.detach(|| self.read(read)),
        }
    }

    pub fn write(&self) -> PyResult<MutexGuard<'_, Engine>> {
        if self.is_paused() {
            let refusal =
                "a signal handler can read or save a graph in mid-search, but not change it";
            return Err(StateError::new_err(refusal));
        }
        Ok(self.lock())
    }

    /// Python runs its signal handlers only when asked, so a long search asks.
    pub fn transform(&self, transfers: &Transfers, layout: Layout) -> PyResult<Computed> {
        let (asked_at, raised) = (Mutex::new(Instant::now()), OnceLock::new());
        let watch = |window: &Window| {
            let mut asked_at = asked_at.lock().expect(POISONED);
            if asked_at.elapsed() > SIGNAL_INTERVAL {
                let handled = PAUSED.set(window, || Python::attach(|py| py.check_signals()));
                _ = handled.map_err(|error| raised.set(error));
                *asked_at = Instant::now();
            }
            raised.get().is_some()
        };
        let computed = self.write()?.transform(transfers, layout, &watch);
        computed.map_err(|error| raised.into_inner().unwrap_or_else(|| refused(error)))
    }

    fn is_paused(&self) -> bool {
        PAUSED.is_set() && PAUSED.with(|window| Arc::ptr_eq(&window.features, &self.features))
    }

    fn lock(&self) -> MutexGuard<'_, Engine> {
        self.engine.lock().expect(POISONED)
    }
}

pub fn refused(error: EngineError) -> PyErr {
    StateError::new_err(error.to_string())
}
