//! What the options say about the inputs.

use super::refuse;
use crate::domain::FieldSpec;
use crate::error::{Result, Setting, message};
use crate::formats::format::Format;
use crate::named::named_enum;

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    pub(crate) format: Option<Format>,
    pub(crate) field: FieldSpec,
    /// The file that gave `field`, if the flags did not.
    pub(crate) named_by: Option<String>,
    pub(crate) header: Option<bool>,
    pub(crate) entries: Option<EntryStyle>,
    /// Whether titles and comments say nothing about the field.
    pub(crate) ignores_comments: bool,
    pub(crate) member: Option<String>,
    pub(crate) size: Option<(usize, usize)>,
    /// The side of a quasi-cyclic code's blocks.
    pub(crate) lift: Option<usize>,
    /// The number of the first column in lists.
    pub(crate) first_index: u64,
    pub(crate) need: Need,
}

impl ReadOptions {
    /// Refuses flags that belong to another format. `first_index` is that flag, if it was given.
    pub(crate) fn settled(self, first_index: Option<u64>) -> Result<Self> {
        let format = self.format.or(self.lift.map(|_| Format::Qc));
        if self.lift.is_some() && format != Some(Format::Qc) {
            return refuse(message!("{} goes with {}", Setting::Lift, Setting::From.to("qc")));
        } else if first_index.is_some() && format != Some(Format::Lists) {
            return refuse(message!("{} goes with {}", Setting::FirstIndex, Setting::From.to("lists")));
        }
        Ok(Self { format, first_index: first_index.unwrap_or(0), ..self })
    }
}

named_enum! {
    /// How a text writes its entries.
    pub(crate) enum EntryStyle {
        /// Numbers such as 7, -1, 0x1b and 3/4
        Numbers = "numbers",
        /// Each digit is an entry: 1021
        Packed = "packed",
        /// Hexadecimal without 0x: 0e 1b
        Hex = "hex",
        /// Polynomials in a root of the modulus: w^2, a + 1
        Polynomials = "polynomials",
        /// Exponents of the field's generator, with -1 for zero
        Logarithms = "logarithms",
    }
}

/// How much of an input is wanted. Without entries, the matrix that comes back may have only the right shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Need {
    #[default]
    Entries,
    /// Perhaps only a few of the entries, and only once.
    SomeEntries,
    Checksums,
    Header,
}
