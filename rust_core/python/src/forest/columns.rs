//! A batch's columns as a model's inputs, read through Arrow's C interface as they stand. Making
//! arrow-rs arrays of a few hundred columns would take longer than scoring a small batch.

use std::borrow::Cow;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use foldhash::HashMap;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyCapsule};

use crate::errors::InputError;

/// The known values of a text column, each with its number.
pub type Categories = HashMap<Box<[u8]>, f32>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Single,
    Double,
    Text,
    Other,
}

/// Where a schema has the inputs. It is kept, as the next batch will usually have that schema too.
pub struct Layout {
    schema: Py<PyAny>,
    /// By input.
    places: Vec<Option<(usize, Kind)>>,
}

impl Layout {
    pub fn of(schema: &Bound<'_, PyAny>, index_of: &HashMap<String, usize>) -> PyResult<Self> {
        let capsule = schema.call_method0(intern!(schema.py(), "__arrow_c_schema__"))?;
        let exported = capsule.cast::<PyCapsule>()?.pointer_checked(Some(c"arrow_schema"))?;
        // SAFETY: a capsule of that name holds a schema, for as long as the capsule lives.
        let exported = unsafe { exported.cast::<FFI_ArrowSchema>().as_ref() };
        let mut places = vec![None; index_of.values().max().map_or(0, |last| last + 1)];
        for (position, field) in exported.children().enumerate() {
            let kind = match field.format() {
                "f" => Kind::Single,
                "g" => Kind::Double,
                "u" => Kind::Text,
                _ => Kind::Other,
            };
            if let Some(&input) = field.name().and_then(|name| index_of.get(name)) {
                places[input] = Some((position, kind));
            }
        }
        Ok(Self { schema: schema.clone().unbind(), places })
    }

    pub fn fits(&self, schema: &Bound<'_, PyAny>) -> PyResult<bool> {
        schema.eq(&self.schema)
    }

    pub fn has(&self, input: usize) -> bool {
        self.places[input].is_some()
    }
}

pub struct Columns<'a, 'py> {
    layout: &'a Layout,
    original: &'a Bound<'py, PyAny>,
    batch: FFI_ArrowArray,
}

impl<'a, 'py> Columns<'a, 'py> {
    /// # Safety
    /// `original` must be one of pyarrow's record batches, and the layout must fit its schema.
    pub unsafe fn of(original: &'a Bound<'py, PyAny>, layout: &'a Layout) -> PyResult<Self> {
        // The C interface gives no sizes of buffers, so only pyarrow can check them.
        validate(original, false)?;
        let capsules = original.call_method0(intern!(original.py(), "__arrow_c_array__"))?;
        let capsule = capsules.get_item(1)?;
        let exported = capsule.cast::<PyCapsule>()?.pointer_checked(Some(c"arrow_array"))?;
        // SAFETY: a capsule of that name holds an array, which its consumer may move out.
        let batch = unsafe { FFI_ArrowArray::from_raw(exported.cast().as_ptr()) };
        Ok(Self { layout, original, batch })
    }

    pub fn rows(&self) -> usize {
        self.batch.len()
    }

    /// With NaN for what is missing or unknown. `None` if the column is not of a fitting type.
    pub fn values(
        &self,
        input: usize,
        categories: Option<&Categories>,
    ) -> PyResult<Option<Cow<'_, [f32]>>> {
        let Some((position, kind)) = self.layout.places[input] else { return Ok(None) };
        if kind == Kind::Text {
            // Only a full check looks at every offset.
            let column = intern!(self.original.py(), "column");
            validate(&self.original.call_method1(column, (position,))?, true)?;
        }
        Ok(self.validated_values(position, kind, categories))
    }

    fn validated_values(
        &self,
        position: usize,
        kind: Kind,
        categories: Option<&Categories>,
    ) -> Option<Cow<'_, [f32]>> {
        let array = self.batch.child(position);
        // SAFETY: in each arm, the array is of the type that the layout says. Its buffers have
        // been checked to cover every index that is read, and last as long as the batch.
        unsafe {
            match (kind, categories) {
                (Kind::Single, None) => {
                    let singles = array.buffer(1).cast::<f32>();
                    if validity(array).is_none() && singles.is_aligned() && !array.is_empty() {
                        let first = singles.add(array.offset());
                        return Some(std::slice::from_raw_parts(first, array.len()).into());
                    }
                    Some(converted(array, |index| singles.add(index).read_unaligned()))
                }
                (Kind::Double, None) => Some(converted(array, |index| {
                    let double = array.buffer(1).cast::<f64>().add(index).read_unaligned();
                    (double as f32).clamp(f32::MIN, f32::MAX)
                })),
                (Kind::Text, Some(categories)) => Some(converted(array, |index| {
                    let offsets = array.buffer(1).cast::<i32>().add(index).cast::<[i32; 2]>();
                    let [start, end] = offsets.read_unaligned().map(|offset| offset as usize);
                    let text = match end - start {
                        0 => &[],
                        len => std::slice::from_raw_parts(array.buffer(2).add(start), len),
                    };
                    categories.get(text).copied().unwrap_or(f32::NAN)
                })),
                _ => None,
            }
        }
    }
}

fn validate(data: &Bound<'_, PyAny>, fully: bool) -> PyResult<()> {
    let py = data.py();
    let options = [(intern!(py, "full"), fully)].into_py_dict(py)?;
    let checked = data.call_method(intern!(py, "validate"), (), Some(&options));
    checked.map(drop).map_err(|error| InputError::new_err(format!("the batch is damaged: {error}")))
}

/// `None` if every value is there.
fn validity(array: &FFI_ArrowArray) -> Option<*const u8> {
    Some(array.buffer(0)).filter(|bits| array.null_count_opt() != Some(0) && !bits.is_null())
}

fn converted<'a>(array: &FFI_ArrowArray, value: impl Fn(usize) -> f32) -> Cow<'a, [f32]> {
    let validity = validity(array);
    // SAFETY: the bitmap covers every index below offset + length.
    let is_there =
        |at: usize| validity.is_none_or(|bits| unsafe { *bits.add(at / 8) } >> (at % 8) & 1 == 1);
    let indices = array.offset()..array.offset() + array.len();
    indices.map(|index| if is_there(index) { value(index) } else { f32::NAN }).collect()
}
