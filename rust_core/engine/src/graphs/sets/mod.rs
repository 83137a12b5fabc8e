//! Sets of vertices, in several forms behind one small algebra (after GraphMineSuite).

mod bitset;
mod hashed;
mod kernel;
mod roaring;
mod sorted;

pub use bitset::Bitset;
pub use hashed::Hashed;
pub use kernel::Kernel;
use rayon::prelude::*;
pub use sorted::Sorted;

pub use self::roaring::Roaring;
use super::lists::Lists;

/// Results go into a set that the caller keeps, so that its memory is used again.
/// `u32::MAX` is no vertex.
pub trait VertexSet: Sized + Send + Sync {
    fn empty(kernel: Kernel) -> Self;

    /// A set that will be asked about often enough to pay for an index.
    fn lasting(kernel: Kernel, ascending: &[u32]) -> Self {
        let mut set = Self::empty(kernel);
        set.assign(ascending);
        set
    }

    fn assign(&mut self, ascending: &[u32]);
    fn insert(&mut self, vertex: u32);
    fn remove(&mut self, vertex: u32);

    fn size(&self) -> usize;
    fn contains(&self, vertex: u32) -> bool;
    /// In ascending order.
    fn members(&self) -> impl Iterator<Item = u32>;

    fn count_common(&self, other: &Self) -> usize;
    fn intersect(&self, other: &Self, result: &mut Self);
    fn difference(&self, other: &Self, result: &mut Self);
    fn union(&self, other: &Self, result: &mut Self);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Whatever measured fastest for the job.
    Auto,
    Sorted,
    Hashed,
    Bitset,
    Roaring,
}

/// How to compute with sets. It never changes an answer.
#[derive(Debug, Clone, Copy)]
pub struct Algebra {
    pub form: Form,
    pub kernel: Kernel,
}

/// Evaluates `$work` with `$set` as the type of the form.
macro_rules! with_form {
    ($form:expr, |$set:ident| $work:expr) => {{
        use $crate::graphs::sets::{self, Form};
        match $form {
            Form::Sorted => with_form!($set = sets::Sorted, $work),
            Form::Auto | Form::Hashed => with_form!($set = sets::Hashed, $work),
            Form::Bitset => with_form!($set = sets::Bitset, $work),
            Form::Roaring => with_form!($set = sets::Roaring, $work),
        }
    }};
    ($set:ident = $type:ty, $work:expr) => {{
        type $set = $type;
        $work
    }};
}
pub(super) use with_form;

/// A set for each sorted list.
pub(super) fn sets_of<S: VertexSet>(lists: &Lists<u32>, kernel: Kernel) -> Vec<S> {
    (0..lists.len() as u32).into_par_iter().map(|list| S::lasting(kernel, &lists[list])).collect()
}

#[cfg(test)]
impl Algebra {
    /// Every form with every kernel that this CPU has.
    pub fn all() -> impl Iterator<Item = Self> {
        let forms = [Form::Auto, Form::Sorted, Form::Hashed, Form::Bitset, Form::Roaring];
        Kernel::available().flat_map(move |kernel| forms.map(|form| Self { form, kernel }))
    }
}

#[cfg(test)]
mod tests;
