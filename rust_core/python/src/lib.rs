//! `eddyline._core`: thin bindings, one submodule a topic.

mod allocator;
mod errors;
mod forest;
mod graphs;
mod pattern;
mod stream;
mod text;
mod wire;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

#[pymodule]
fn _core(core: &Bound<'_, PyModule>) -> PyResult<()> {
    let topics: [(&str, Register); _] = [
        ("allocator", allocator::register),
        ("forest", forest::register),
        ("graphs", graphs::register),
        ("pattern", pattern::register),
        ("stream", stream::register),
        ("text", text::register),
        ("wire", wire::register),
    ];
    let imported = core.py().import("sys")?.getattr("modules")?;
    for (topic, register) in topics {
        let name = format!("eddyline._core.{topic}");
        let module = PyModule::new(core.py(), &name)?;
        register(&module)?;
        core.add(topic, &module)?;
        // An extension is no package, so Python finds its submodules only here.
        imported.set_item(name, module)?;
    }
    Ok(())
}
