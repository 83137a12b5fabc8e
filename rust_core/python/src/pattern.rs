//! Patterns: what one reads and gives, and its matches in a whole graph.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, Int64Type, UInt32Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_pyarrow::PyArrowType;
use eddyline_engine::graphs::MAX_EDGES;
use eddyline_engine::pattern::whole::{self, Options, Prepared, Shared, Transfers};
use eddyline_engine::pattern::{self, Plan, Span, suggestion, text_code};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::errors::{InputError, SettingsError};
use crate::graphs::job::{Job, JobOptions, counts};
use crate::graphs::prepared::prepared;

pyo3::import_exception!(eddyline.errors, PatternError);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("ABSENT", whole::ABSENT)?;
    module.add_class::<Pattern>()?;
    module.add_function(wrap_pyfunction!(text_codes, module)?)?;
    module.add_function(wrap_pyfunction!(suggest, module)?)?;
    module.add_function(wrap_pyfunction!(matches, module)?)?;
    module.add_function(wrap_pyfunction!(prepare_matches, module)?)
}

/// Where something stands in the source, in bytes.
type Place = (usize, usize);

#[pyclass(frozen, module = "eddyline._core.pattern")]
struct Pattern {
    inner: Arc<pattern::Pattern>,
    file: String,
}

#[derive(FromPyObject)]
struct MatchOptions {
    untimed: bool,
    undirected: bool,
    induced: bool,
}

#[pymethods]
impl Pattern {
    /// `file` is what errors call the source.
    #[new]
    fn new(source: &str, file: String) -> PyResult<Self> {
        let parsed = pattern::Pattern::new(source);
        let inner = parsed.map_err(|error| PatternError::new_err(error.render(&file, source)))?;
        Ok(Self { inner: inner.into(), file })
    }

    #[getter]
    fn description(&self) -> &str {
        &self.inner.description
    }

    #[getter]
    fn parameters(&self) -> Vec<(&str, &str)> {
        let pattern::Pattern { parameters, source, .. } = &*self.inner;
        parameters.iter().map(|(name, value)| (&**name, value.of(source))).collect()
    }

    #[getter]
    fn reach(&self) -> Option<i64> {
        self.inner.plan.reach
    }

    #[getter]
    fn can_match(&self) -> bool {
        !self.inner.plan.searches.is_empty()
    }

    #[getter]
    fn depends_on_order(&self) -> bool {
        self.inner.depends_on_order()
    }

    /// Each name, whether it holds accounts, and for a path how many values at most.
    #[getter]
    fn columns(&self) -> Vec<(&str, bool, Option<usize>)> {
        self.inner.columns.iter().map(|it| (&*it.name, it.holds_accounts, it.longest)).collect()
    }

    /// Which of `timestamp`, `amount` and `label` it reads, and where it first does.
    #[getter]
    fn reads(&self) -> Vec<(&str, Place)> {
        let inputs = &self.inner.inputs;
        let all = [
            ("timestamp", inputs.timestamps),
            ("amount", inputs.amounts),
            ("label", inputs.labels),
        ];
        all.into_iter().filter_map(|(name, span)| Some((name, place(span?)))).collect()
    }

    /// Each further field, whether it is read as text, and where it first is.
    #[getter]
    fn fields(&self) -> Vec<(&str, bool, Place)> {
        self.inner.inputs.fields.iter().map(|it| (&*it.name, it.is_text, place(it.span))).collect()
    }

    fn check_for_a_stream(&self) -> PyResult<()> {
        self.inner.reach_on_a_stream().map(drop).map_err(|error| self.refusal(&error))
    }

    fn source_with(&self, parameter: &str, value: &str) -> PyResult<String> {
        let changed = self.inner.source_with(parameter, value);
        changed.map_err(|problem| SettingsError::new_err(format!("{}: {problem}", self.file)))
    }

    /// The message, with the file, the line and a caret.
    fn locate(&self, place: Place, message: &str) -> PyResult<String> {
        let (start, end) = place;
        self.inner.source.get(start..end).ok_or_else(|| SettingsError::new_err("no such place"))?;
        Ok(Span { start, end }.error(message).render(&self.file, &self.inner.source))
    }

    fn explain(&self, how: MatchOptions) -> PyResult<String> {
        Ok(self.plan(how)?.explain(&self.inner.inputs.fields))
    }
}

impl Pattern {
    fn plan(&self, MatchOptions { untimed, undirected, induced }: MatchOptions) -> PyResult<Plan> {
        let plan = self.inner.plan_with(Options { untimed, undirected, induced });
        plan.map_err(|error| self.refusal(&error))
    }

    fn refusal(&self, error: &pattern::Error) -> PyErr {
        PatternError::new_err(error.render(&self.file, &self.inner.source))
    }

    /// The indexing, to be done in a job.
    fn preparation(
        &self,
        graph: Columns,
        how: MatchOptions,
    ) -> PyResult<impl FnOnce() -> Prepared + use<>> {
        let transfers = graph.transfers(self.inner.inputs.fields.len(), how.untimed)?;
        let (pattern, plan) = (Arc::clone(&self.inner), self.plan(how)?);
        Ok(move || Prepared::new(transfers, &pattern, plan))
    }
}

fn place(span: Span) -> Place {
    (span.start, span.end)
}

#[derive(FromPyObject)]
struct Columns {
    /// `source`, `target`, perhaps `timestamp` and `amount`, and last the pattern's fields.
    transfers: PyArrowType<RecordBatch>,
    /// `name`, and perhaps `label`.
    accounts: PyArrowType<RecordBatch>,
}

impl Columns {
    fn transfers(&self, fields: usize, untimed: bool) -> PyResult<Transfers> {
        let (batch, accounts) = (&self.transfers.0, self.accounts.0.num_rows());
        let texts = |name| {
            let column =
                self.accounts.0.column_by_name(name).map(|column| column.as_string::<i32>());
            column.into_iter().flatten().map(|text| text.unwrap_or_default().into()).collect()
        };
        let field = |column: &ArrayRef| -> Shared<f64> {
            Box::new(column.as_primitive::<Float64Type>().values().clone())
        };
        let transfers = Transfers {
            accounts,
            sources: shared::<UInt32Type>(batch, "source"),
            targets: shared::<UInt32Type>(batch, "target"),
            timestamps: shared::<Int64Type>(batch, "timestamp"),
            amounts: shared::<Float64Type>(batch, "amount"),
            fields: batch.columns()[batch.num_columns() - fields..].iter().map(field).collect(),
            names: texts("name"),
            labels: texts("label"),
        };
        let Transfers { sources, targets, timestamps, .. } = &transfers;
        let highest =
            [sources, targets].map(|ends| ends.iter().copied().max()).into_iter().max().flatten();
        if accounts.max(sources.len()) > MAX_EDGES
            || highest.is_some_and(|end| end as usize >= accounts)
        {
            return Err(InputError::new_err(format!(
                "a graph holds at most {MAX_EDGES} edges, each between two of its accounts"
            )));
        }
        if timestamps.len() != if untimed { 0 } else { sources.len() } {
            return Err(InputError::new_err("there must be one time for each edge"));
        }
        Ok(transfers)
    }
}

/// Empty if there is no such column.
fn shared<T: ArrowPrimitiveType>(batch: &RecordBatch, name: &str) -> Shared<T::Native> {
    match batch.column_by_name(name) {
        Some(column) => Box::new(column.as_primitive::<T>().values().clone()),
        None => Box::new(Vec::new()),
    }
}

#[pyfunction]
fn matches(
    graph: Columns,
    pattern: &Pattern,
    how: MatchOptions,
    options: JobOptions,
) -> PyResult<Job> {
    let prepare = pattern.preparation(graph, how)?;
    Ok(Job::spawn(options, move |run| {
        prepare().search(run);
        counts(run)
    }))
}

#[pyfunction]
fn prepare_matches(
    graph: Columns,
    pattern: &Pattern,
    how: MatchOptions,
    options: JobOptions,
) -> PyResult<Job> {
    let prepare = pattern.preparation(graph, how)?;
    Ok(Job::spawn(options, move |_| {
        let matches = prepare();
        prepared(matches.roots(), move |run| {
            matches.search(run);
            counts(run)
        })
    }))
}

/// For a batch of one column of text. NaN where it is null or empty.
#[pyfunction]
fn text_codes(py: Python<'_>, batch: PyArrowType<RecordBatch>) -> Bound<'_, PyArray1<f64>> {
    let texts = batch.0.column(0).as_string::<i32>();
    let code =
        |text: Option<&str>| text.filter(|text| !text.is_empty()).map_or(f64::NAN, text_code);
    py.detach(|| Vec::from_iter(texts.iter().map(code))).into_pyarray(py)
}

/// The end of a message about an unknown name.
#[pyfunction]
fn suggest(name: &str, known: Vec<String>) -> String {
    suggestion(name, known.iter().map(String::as_str))
}
