//! The values that arguments take. A bad one is a `ValueError` that names the argument.

use dashu_int::{IBig, UBig};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use super::numbers::integer_of;
use crate::error::{Error, Result, quoted};
use crate::formats::parse_size;
use crate::named::Named;
use crate::shapes::Shape;

/// A value, with the name of its argument.
pub(super) struct Argument<'a, 'py> {
    pub(super) name: &'a str,
    pub(super) value: Bound<'py, PyAny>,
}

impl<'py> Argument<'_, 'py> {
    pub(super) fn refusal(&self, wanted: &str) -> Error {
        let given = self.value.repr().map_or_else(|_| "this".into(), |text| quoted(&text.to_string_lossy()));
        Error::input(format!("`{}` takes {wanted}, not {given}", self.name))
    }

    /// `wanted` completes "it takes …".
    pub(super) fn read<T: FromPyObjectOwned<'py>>(&self, wanted: &str) -> Result<T> {
        self.value.extract().map_err(|_| self.refusal(wanted))
    }

    /// Reads the value, unless it is Python's `None`.
    pub(super) fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        if self.value.is_none() { Ok(None) } else { read(self).map(Some) }
    }

    pub(super) fn flag(&self) -> Result<bool> {
        self.read("True or False")
    }

    pub(super) fn text(&self) -> Result<String> {
        self.read("a string")
    }

    pub(super) fn count(&self) -> Result<usize> {
        self.read("a whole number from 0 up")
    }

    pub(super) fn count_within(&self, least: usize, most: usize) -> Result<usize> {
        let count = self.count().ok().filter(|count| (least..=most).contains(count));
        count.ok_or_else(|| self.refusal(&format!("a whole number from {least} to {most}")))
    }

    /// Reads a whole number of any size.
    pub(super) fn integer(&self) -> Result<IBig> {
        integer_of(&self.value).map_err(|_| self.refusal("a whole number"))
    }

    pub(super) fn index(&self) -> Result<UBig> {
        let index = integer_of(&self.value).ok().and_then(|index| index.try_into().ok());
        index.ok_or_else(|| self.refusal("a whole number from 0 up"))
    }

    pub(super) fn number_up_to(&self, most: f64) -> Result<f64> {
        let number = self.value.extract().ok().filter(|number| (0.0..=most).contains(number));
        number.ok_or_else(|| self.refusal(&format!("a number from 0 to {most}")))
    }

    pub(super) fn seconds(&self) -> Result<f64> {
        self.number_up_to(1e12)
    }

    pub(super) fn named<T: Named>(&self) -> Result<T> {
        self.text().ok().and_then(|name| T::from_name(&name)).ok_or_else(|| {
            let names: Vec<&str> = T::VARIANTS.iter().map(|variant| variant.names[0]).collect();
            self.refusal(&format!("one of {}", names.join(", ")))
        })
    }

    pub(super) fn size(&self) -> Result<Shape> {
        if self.value.is_instance_of::<PyString>() {
            return parse_size(&self.text()?);
        }
        let sides =
            self.count().map(|side| [side; 2]).or_else(|_| self.read("a number, a pair or a string like \"30x70\""));
        sides.map(Shape::from)
    }
}

/// Gives `take` each option that is not `None`. It says whether it knows the name.
pub(super) fn for_each_option<'py>(
    options: &Bound<'py, PyDict>,
    mut take: impl FnMut(&Argument<'_, 'py>) -> Result<bool>,
) -> PyResult<()> {
    for (name, value) in options.iter().filter(|(_, value)| !value.is_none()) {
        let name = name.cast::<PyString>()?.to_str()?;
        if !take(&Argument { name, value })? {
            return Err(pyo3::exceptions::PyTypeError::new_err(format!("unexpected keyword argument {name:?}")));
        }
    }
    Ok(())
}
