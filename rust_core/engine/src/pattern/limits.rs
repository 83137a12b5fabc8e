//! How large a pattern may be. These bound the stack, and the time that planning takes.

pub const SOURCE_BYTES: usize = 64 * 1024;
/// Past this, parameters in a description keep their names.
pub const DESCRIPTION_BYTES: usize = 1024;
/// Of brackets, operators and subqueries, one inside another.
pub const NESTING: usize = 40;
pub const HOPS: usize = 10;
/// Accounts and transfers in scope at once, each hop of a path counted.
pub const VARIABLES: usize = 63;
/// A `MATCH` has a shape for each choice of its paths' lengths. Those of subqueries count too.
pub const SHAPES: usize = 128;
/// Values and operators in the conditions of all shapes.
pub const TERMS: usize = 200_000;
/// Ten thousand years, in microseconds.
pub const DURATION: i64 = 10_000 * 366 * 86_400_000_000;
