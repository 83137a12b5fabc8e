//! A transfer's row of features.

mod columns;
pub mod flow;
pub mod habit;
pub mod history;
mod parts;
mod row;

pub use columns::{Column, columns};
pub use parts::Parts;
pub use row::{Describer, Workspace};
