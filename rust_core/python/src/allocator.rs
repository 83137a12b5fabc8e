//! mimalloc keeps freed memory for the next batch and asks for huge pages, where the system's
//! allocator pays for page faults on every batch and for TLB misses all over a large graph.

use libmimalloc_sys::{mi_option_set_default, mi_option_t};
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, for which the bindings have no name.
const PURGE_DELAY: mi_option_t = 15;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // Giving memory back splits its huge page, which costs a large graph a seventh of its speed.
    keep_freed_memory(1000);
    module.add_function(wrap_pyfunction!(keep_freed_memory, module)?)
}

/// By default, memory goes back to the system after 10 ms.
#[pyfunction]
fn keep_freed_memory(milliseconds: u16) {
    // SAFETY: it only sets a number, and an allocating thread may see either value.
    unsafe { mi_option_set_default(PURGE_DELAY, milliseconds.into()) };
}
