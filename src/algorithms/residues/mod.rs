//! The integers modulo n, on the algorithms of finite fields.
//!
//! Modulo a prime power those work as they are, with units for pivots. So each prime power of n is a phase, and the
//! Chinese remainder theorem joins the results as they are read.

mod howell;
mod parts;
mod squares;
mod systems;

pub(crate) use parts::Residues;
