//! Turns listed numbers into names and objects.

use eddyline_engine::graphs::names;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::InputError;

type Numbers<'py> = PyReadonlyArray1<'py, u32>;
type Buffers<'py> = (Bound<'py, PyArray1<i32>>, Bound<'py, PyArray1<u8>>);

#[pyclass(frozen, module = "eddyline._core.graphs")]
pub struct Names(names::Names);

#[pymethods]
impl Names {
    #[new]
    fn new(offsets: PyReadonlyArray1<'_, i32>, bytes: PyReadonlyArray1<'_, u8>) -> PyResult<Self> {
        Ok(Self(names::Names::new(offsets.as_slice()?, bytes.as_slice()?)))
    }

    /// A member is a vertex, or with `through` a place in that array of vertices.
    fn take<'py>(
        &self,
        members: Numbers<'py>,
        through: Option<Numbers<'py>>,
    ) -> PyResult<Buffers<'py>> {
        let (py, members) = (members.py(), members.as_slice()?.iter().copied());
        let through = through.as_ref().map(Numbers::as_slice).transpose()?;
        let taken = py.detach(|| match through {
            None => self.0.take(members),
            Some(vertices) => self.0.take(members.map(|member| vertices[member as usize])),
        });
        let too_long = || InputError::new_err("the accounts' names are too long to be listed");
        let (offsets, bytes) = taken.ok_or_else(too_long)?;
        Ok((offsets.into_pyarray(py), bytes.into_pyarray(py)))
    }
}

/// For each result, a tuple of the objects at its members' places.
#[pyfunction]
pub fn tuples<'py>(
    offsets: PyReadonlyArray1<'py, i32>,
    members: Numbers<'py>,
    objects: PyReadonlyArray1<'py, Py<PyAny>>,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let (py, members, objects) = (offsets.py(), members.as_slice()?, objects.as_slice()?);
    let tuple = |ends: &[i32]| {
        let members = &members[ends[0] as usize..ends[1] as usize];
        PyTuple::new(py, members.iter().map(|&member| &objects[member as usize]))
    };
    offsets.as_slice()?.windows(2).map(tuple).collect()
}
