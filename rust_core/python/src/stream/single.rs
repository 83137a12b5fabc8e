//! One transfer from Python's own values, for callers who cannot wait for a table to be made.

use std::borrow::Cow;

use eddyline_engine::stream::{Micros, Names, SECOND, Texts, Transfers};
use eddyline_engine::text::{TimeUnit, from_epoch, from_epoch_float, parse_timestamp};
use pyo3::prelude::*;
use pyo3::types::{PyDateTime, PyDelta, PyFloat, PyInt, PyString, PyTzInfo};

const DAY: Micros = 86_400 * SECOND;

/// An id, a source, a target, a time and an amount.
pub type Given<'py> = [Bound<'py, PyAny>; 5];

pub struct Single<'a> {
    /// The id, the source and the target.
    names: [Cow<'a, str>; 3],
    offsets: [[i32; 2]; 3],
    timestamp: Micros,
    amount: f64,
}

impl<'a> Single<'a> {
    /// `None` unless every value is plain and sound. A table's rules then read it, or say why not.
    pub fn read([id, source, target, timestamp, amount]: &'a Given<'_>) -> Option<Self> {
        let id = if id.is_none() { Cow::default() } else { name(id)? };
        let names = [id, name(source)?, name(target)?];
        Some(Self {
            offsets: names.each_ref().map(|name| [0, name.len() as i32]),
            names,
            timestamp: time(timestamp)?,
            amount: plain_number(amount).filter(|amount| amount.is_finite())?,
        })
    }

    pub fn transfers(&self) -> Transfers<'_> {
        let texts = |n: usize| Texts { offsets: &self.offsets[n], bytes: self.names[n].as_bytes() };
        let amounts = std::slice::from_ref(&self.amount);
        Transfers {
            ids: Some(texts(0)),
            sources: Names::Text(texts(1)),
            targets: Names::Text(texts(2)),
            timestamps: std::slice::from_ref(&self.timestamp),
            amounts,
            values: amounts,
            fields: Vec::new(),
        }
    }

    /// The five values as a table's row would give them back.
    pub fn conformed<'py>(&self, py: Python<'py>) -> PyResult<Given<'py>> {
        let (days, rest) = (self.timestamp.div_euclid(DAY), self.timestamp.rem_euclid(DAY));
        let [days, seconds, micros] = [days, rest / SECOND, rest % SECOND].map(|n| n as i32);
        let timestamp = epoch(py, true)?.add(PyDelta::new(py, days, seconds, micros, false)?)?;
        let [id, source, target] = self.names.each_ref().map(|name| match &**name {
            "" => py.None().into_bound(py),
            name => PyString::new(py, name).into_any(),
        });
        Ok([id, source, target, timestamp, PyFloat::new(py, self.amount).into_any()])
    }
}

/// Neither a `bool`, nor anything else that only converts to a number.
pub fn plain_number(value: &Bound<'_, PyAny>) -> Option<f64> {
    match value.cast::<PyFloat>() {
        Ok(number) => Some(number.value()),
        Err(_) => whole_number(value).map(|number| number as f64),
    }
}

fn whole_number(value: &Bound<'_, PyAny>) -> Option<i64> {
    value.cast_exact::<PyInt>().ok()?.extract().ok()
}

fn name<'a>(value: &'a Bound<'_, PyAny>) -> Option<Cow<'a, str>> {
    match value.cast::<PyString>() {
        Ok(text) => text.to_cow().ok().filter(|text| (1..i32::MAX as usize).contains(&text.len())),
        Err(_) => whole_number(value).map(|number| number.to_string().into()),
    }
}

fn time(value: &Bound<'_, PyAny>) -> Option<Micros> {
    if let Some(number) = whole_number(value) {
        from_epoch(number, None).ok()
    } else if let Ok(number) = value.cast::<PyFloat>() {
        from_epoch_float(number.value(), None).ok()
    } else if let Ok(text) = value.cast::<PyString>() {
        parse_timestamp(&text.to_cow().ok()?, None).ok()
    } else {
        let moment = value.cast_exact::<PyDateTime>().ok()?;
        let has_zone = !moment.call_method0("utcoffset").ok()?.is_none();
        let since = moment.sub(epoch(value.py(), has_zone).ok()?).ok()?;
        let part = |name| since.getattr(name).and_then(|part| part.extract::<Micros>()).ok();
        let micros = part("days")? * DAY + part("seconds")? * SECOND + part("microseconds")?;
        from_epoch(micros, Some(TimeUnit::Microseconds)).ok()
    }
}

fn epoch(py: Python<'_>, has_zone: bool) -> PyResult<Bound<'_, PyDateTime>> {
    let utc = PyTzInfo::utc(py)?;
    PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, has_zone.then_some(&utc))
}
