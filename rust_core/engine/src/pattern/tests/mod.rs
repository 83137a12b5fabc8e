//! The language's meaning is tested against brute force in `tests/patterns`, from Python.

mod errors;
mod fuzz;
mod plans;
