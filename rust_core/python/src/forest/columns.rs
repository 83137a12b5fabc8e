//! A batch's columns as a model's inputs, read through Arrow's C interface as they stand. Making
//! arrow-rs arrays of a few hundred columns would take longer than scoring a small batch.

use std::borrow::Cow;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use foldhash::HashMap;
use pyo3::intern;
use pyo3::prelude::*;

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
        let mut exported = FFI_ArrowSchema::empty();
        schema.call_method1(intern!(schema.py(), "_export_to_c"), (&raw mut exported as usize,))?;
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

pub struct Columns<'a> {
    layout: &'a Layout,
    batch: FFI_ArrowArray,
}

impl<'a> Columns<'a> {
    /// # Safety
    /// `batch` must be one of pyarrow's record batches, and the layout must fit its schema.
    pub unsafe fn of(batch: &Bound<'_, PyAny>, layout: &'a Layout) -> PyResult<Self> {
        let mut exported = FFI_ArrowArray::empty();
        batch.call_method1(intern!(batch.py(), "_export_to_c"), (&raw mut exported as usize,))?;
        Ok(Self { layout, batch: exported })
    }

    pub fn rows(&self) -> usize {
        self.batch.len()
    }

    /// With NaN for what is missing or unknown. `None` if the column is not of a fitting type.
    pub fn values(&self, input: usize, categories: Option<&Categories>) -> Option<Cow<'_, [f32]>> {
        let (position, kind) = self.layout.places[input]?;
        let array = self.batch.child(position);
        // SAFETY: in each arm, the array is of the type that the layout says. Its buffers then
        // cover every index that is read, and last as long as the batch.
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
