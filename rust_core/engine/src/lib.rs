//! The Eddyline engine. It knows nothing of Kafka, files or Python.

pub mod forest;
pub mod graphs;
pub mod pattern;
pub mod stream;
pub mod text;
pub mod workers;
