//! A matrix as another host is told of it: files in the shared store, and how they are put together.

use serde::{Deserialize, Serialize};

use super::Rect;
use crate::dense::{Selection, Triangle};
use crate::kernel::Sign;

/// A recipe from which a worker rebuilds a `LazyMatrix`. It names files, and holds no entries.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) form: Form,
}

/// How a described matrix is made. Most variants stand for the method of `LazyMatrix` with the same name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Form {
    File(SharedFile),
    /// A whole matrix over Q. It is never a part of another description.
    Numbers(SharedFile),
    Part {
        top: usize,
        left: usize,
        of: Box<Description>,
    },
    BlockMatrix(Vec<(usize, usize, Description)>),
    Ones(Selection),
    Select {
        from: Box<Description>,
        rows: Selection,
        cols: Selection,
    },
    Transposed(Box<Description>),
    /// The rows in reverse order, and perhaps the columns too.
    Reversed {
        of: Box<Description>,
        has_cols_reversed: bool,
    },
    Triangle {
        of: Box<Description>,
        triangle: Triangle,
        is_unit: bool,
    },
    Sum(Box<Description>, Sign, Box<Description>),
}

impl Description {
    pub(crate) fn of(rect: &Rect, form: Form) -> Self {
        Self { rows: rect.rows.len(), cols: rect.cols.len(), form }
    }

    pub(crate) fn zeros(rect: &Rect) -> Self {
        Self::of(rect, Form::BlockMatrix(Vec::new()))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(&self.form, Form::BlockMatrix(pieces) if pieces.is_empty())
    }

    pub(crate) fn part(self, rect: &Rect) -> Self {
        if (rect.rows.len(), rect.cols.len()) == (self.rows, self.cols) {
            return self;
        }
        self.rearranged(rect, |of| Form::Part { top: rect.rows.start, left: rect.cols.start, of })
    }

    /// A matrix in the shape of `rect` whose entries are all taken from this one, or are zero.
    pub(crate) fn rearranged(self, rect: &Rect, form: impl FnOnce(Box<Self>) -> Form) -> Self {
        if self.is_zero() { Self::zeros(rect) } else { Self::of(rect, form(Box::new(self))) }
    }
}

/// A gfm file in the scratch directory, known by its name there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SharedFile {
    pub(crate) name: String,
    pub(crate) digest: u64,
    pub(crate) bytes: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) input: Option<LinkedInput>,
}

/// What is known of a shared file that is a link to an input.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LinkedInput {
    /// The user's name for it.
    pub(super) name: String,
    /// The file of the input's pins (see `gfm/reader.rs`). They are all that guards it on a worker.
    pub(super) pins: String,
}
