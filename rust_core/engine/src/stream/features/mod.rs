//! A transfer's row of features.

mod columns;
pub mod flow;
pub mod habit;
pub mod history;
mod row;

pub use columns::{Column, columns};
pub use row::Describer;
