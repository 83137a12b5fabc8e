//! The exceptions of `eddyline.errors` that the core raises.

pyo3::import_exception!(eddyline.errors, InputError);
pyo3::import_exception!(eddyline.errors, SettingsError);
pyo3::import_exception!(eddyline.errors, StateError);
