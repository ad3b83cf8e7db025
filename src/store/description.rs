//! A matrix as another host is told of it: files in the shared store, and how they are put together.

use serde::{Deserialize, Serialize};

use super::{Rect, SharedFile, Stored};
use crate::dense::{Selection, Triangle};
use crate::error::Result;
use crate::kernel::Sign;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) form: Form,
}

/// Each stands for the constructor of [`Stored`] with the same name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Form {
    File(SharedFile),
    Part { top: usize, left: usize, of: Box<Description> },
    Mosaic(Vec<(usize, usize, Description)>),
    Ones(Selection),
    Select { from: Box<Description>, rows: Selection, cols: Selection },
    Transposed(Box<Description>),
    Turned(Box<Description>),
    Triangle { of: Box<Description>, triangle: Triangle, is_unit: bool },
    Sum(Box<Description>, Sign, Box<Description>),
}

/// Deals with what is not in the shared store yet.
pub(crate) trait Describer {
    /// Notes that the matrix needs the result of an unfinished task, and so that its description is incomplete.
    fn awaits(&mut self, task: usize);

    /// Puts a matrix there that only this process can read.
    fn share(&mut self, matrix: &Stored) -> Result<SharedFile>;
}

impl Description {
    pub(crate) fn of(rect: &Rect, form: Form) -> Self {
        Self { rows: rect.rows.len(), cols: rect.cols.len(), form }
    }

    pub(crate) fn zeros(rect: &Rect) -> Self {
        Self::of(rect, Form::Mosaic(Vec::new()))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(&self.form, Form::Mosaic(pieces) if pieces.is_empty())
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
