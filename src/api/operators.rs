//! `+`, `-` and `*` on matrices. They panic where the methods of the same names give an error.
//!
//! The left operand is always a reference, and each type has `add`, `sub` and `mul` of its own. Otherwise
//! `a.mul(&b)?` would come to mean the operator in any program that imports `std::ops::Mul`.

use std::ops::{Add, Mul, Neg, Sub};

use super::calls::matrix_of;
use super::element::or_panic;
use super::operand::Sealed;
use super::{DiskMatrix, Element, Matrix, Operations, RingMatrix};
use crate::domain::Scalar;
use crate::error::Result;
use crate::ops::Operation;

macro_rules! operator {
    ($matrix:ident, $trait:ident, $method:ident) => {
        impl $matrix {
            #[doc(hidden)]
            pub fn $method(&self, other: &Self) -> Result<Self> {
                Operations::$method(self, other)
            }
        }

        impl $trait<&$matrix> for &$matrix {
            type Output = $matrix;

            #[track_caller]
            fn $method(self, other: &$matrix) -> $matrix {
                or_panic(Operations::$method(self, other))
            }
        }

        impl $trait<$matrix> for &$matrix {
            type Output = $matrix;

            #[track_caller]
            fn $method(self, other: $matrix) -> $matrix {
                or_panic(Operations::$method(self, &other))
            }
        }
    };
}

macro_rules! operators {
    ($($matrix:ident),+) => {$(
        operator!($matrix, Add, add);
        operator!($matrix, Sub, sub);
        operator!($matrix, Mul, mul);

        impl Mul<&$matrix> for &Element {
            type Output = $matrix;

            #[track_caller]
            fn mul(self, matrix: &$matrix) -> $matrix {
                or_panic(matrix_of(Operation::Scale(self.0.clone()), [matrix]))
            }
        }

        impl Neg for &$matrix {
            type Output = $matrix;

            #[track_caller]
            fn neg(self) -> $matrix {
                &Element(Scalar::one(self.operand().matrix().domain()).negated()) * self
            }
        }
    )+};
}

operators!(Matrix, DiskMatrix, RingMatrix);
