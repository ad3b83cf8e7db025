//! Kernel vectors and solutions by Coppersmith's block Wiedemann algorithm, which only multiplies by the matrix.
//!
//! A *round* takes uniform vectors Z, and makes combinations Z·G + H, of which G and H depend on Z only through A·Z.
//! Those that A annuls are therefore *samples*, uniform in the kernel, as far as their columns of G are independent.
//! That holds however badly the round has gone. So a poor preconditioner can only cost another round, and enough
//! samples that bring nothing new show that nothing is left to find.

mod blocks;
mod choice;
mod generator;
mod peeling;
mod round;
mod search;
mod streamed;

pub(super) use blocks::{Blocks, Wanted};
#[cfg(any(test, feature = "simulator"))]
pub(crate) use round::Round;
pub(super) use search::Problem;
