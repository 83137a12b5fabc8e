//! The engine's choices, by the names that users give them.

use eddyline_engine::graphs::cycles::Algorithm;
use eddyline_engine::graphs::measures::{Order, Similarity};
use eddyline_engine::graphs::sets::{Algebra, Form, Kernel};
use pyo3::prelude::*;

use crate::errors::SettingsError;

fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|(known, _)| *known == name);
    chosen.map(|&(_, choice)| choice).ok_or_else(|| {
        let known = Vec::from_iter(choices.iter().map(|(known, _)| *known)).join(", ");
        SettingsError::new_err(format!("{what} '{name}' is not one of {known}"))
    })
}

pub fn algorithm(name: &str) -> PyResult<Algorithm> {
    let choices = [
        ("auto", Algorithm::Auto),
        ("johnson", Algorithm::Johnson),
        ("read-tarjan", Algorithm::ReadTarjan),
        ("v-fec", Algorithm::VertexLevels),
        ("t-fec", Algorithm::TripletLevels),
    ];
    choose("algorithm", name, &choices)
}

pub fn order(name: &str) -> PyResult<Order> {
    let choices = [
        ("degeneracy", Order::Degeneracy),
        ("approximate-degeneracy", Order::ApproximateDegeneracy),
        ("degree", Order::Degree),
        ("triangles", Order::Triangles),
    ];
    choose("order", name, &choices)
}

pub fn similarity(name: &str) -> PyResult<Similarity> {
    let choices = [
        ("jaccard", Similarity::Jaccard),
        ("overlap", Similarity::Overlap),
        ("adamic-adar", Similarity::AdamicAdar),
        ("resource-allocation", Similarity::ResourceAllocation),
        ("common-neighbours", Similarity::CommonNeighbours),
        ("total-neighbours", Similarity::TotalNeighbours),
        ("preferential-attachment", Similarity::PreferentialAttachment),
    ];
    choose("similarity", name, &choices)
}

/// The form of set, and the kernel.
#[derive(FromPyObject)]
pub struct AlgebraNames(String, String);

impl AlgebraNames {
    pub fn chosen(&self) -> PyResult<Algebra> {
        let forms = [
            ("auto", Form::Auto),
            ("sorted", Form::Sorted),
            ("hashed", Form::Hashed),
            ("bitset", Form::Bitset),
            ("roaring", Form::Roaring),
        ];
        let fastest = Kernel::available().take(1).map(|kernel| ("auto", kernel));
        let kernels = Vec::from_iter(fastest.chain(Kernel::available().map(|k| (k.name(), k))));
        let form = choose("set form", &self.0, &forms)?;
        Ok(Algebra { form, kernel: choose("on this CPU, kernel", &self.1, &kernels)? })
    }
}

/// The kernels that this CPU has, the fastest first.
#[pyfunction]
pub fn kernels() -> Vec<&'static str> {
    Kernel::available().map(Kernel::name).collect()
}
