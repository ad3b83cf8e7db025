//! A task as it crosses the network, and how a worker carries it out.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Engine;
use super::run::Run;
use super::task::{Operation, Outcome, Task};
use crate::error::Result;
use crate::field::Field;
use crate::store::{Describer, Description, Form, Hold, Lease, Piece, Rect, ScratchDir, Stored};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Order {
    /// The characteristic, the degree and the tail of the modulus.
    field: (u64, u32, u64),
    pub(super) operation: Operation,
    pub(super) operands: Vec<Description>,
}

impl Task {
    pub(super) fn order(&self, describer: &mut dyn Describer) -> Result<Order> {
        let field = self.operands[0].field();
        Ok(Order {
            field: (field.characteristic(), field.degree(), field.modulus_tail()),
            operation: self.operation.clone(),
            operands: self.operands.iter().map(|operand| operand.describe(describer)).collect::<Result<_>>()?,
        })
    }
}

impl Order {
    /// Whether the result is zero whatever the files hold.
    pub(super) fn is_void(&self) -> bool {
        let is_zero = |operand: usize| self.operands[operand].is_zero();
        match self.operation {
            Operation::Product { .. } => is_zero(0) && (is_zero(1) || is_zero(2)),
            Operation::Division { .. } => is_zero(0),
            Operation::Pivot { .. } => false,
        }
    }
}

/// Carries out the orders of one job, in the same memory one after the other.
pub(crate) struct Performer<'a> {
    engine: &'a Engine,
    directory: Arc<ScratchDir>,
    run: Option<Run<'a>>,
    /// For the largest order so far. A lease that came and went would cost the work area each time.
    orders: (usize, Option<Lease>),
}

impl<'a> Performer<'a> {
    pub(crate) fn new(engine: &'a Engine, directory: Arc<ScratchDir>) -> Self {
        Self { engine, directory, run: None, orders: (0, None) }
    }

    /// `order_bytes` is the memory that the order takes in all its forms.
    pub(crate) fn perform(&mut self, order: Order, order_bytes: usize) -> Result<Outcome> {
        let field = Field::from_parts(order.field.0, order.field.1, order.field.2)?;
        self.run.take_if(|run| run.field() != field);
        let run = self.run.get_or_insert_with(|| Run::of_worker(self.engine, field, self.directory.clone()));
        if order_bytes > self.orders.0 {
            self.orders = (0, None);
            self.orders = (order_bytes.next_power_of_two(), Some(run.reserve(order_bytes.next_power_of_two())?));
        }
        let operands = order.operands.into_iter().map(|operand| run.assemble(operand, &self.directory)).collect();
        run.perform(&Task { operation: order.operation, operands }, &[])
    }
}

impl Run<'_> {
    fn assemble(&self, Description { rows, cols, form }: Description, directory: &Arc<ScratchDir>) -> Stored {
        let (field, inner) = (self.field(), |description: Description| self.assemble(description, directory));
        match form {
            Form::File(file) => directory.matrix(&file, field, (rows, cols), &Hold::default()),
            Form::Part { top, left, of } => inner(*of).part(&Rect::new(top..top + rows, left..left + cols)),
            Form::Mosaic(pieces) => {
                let pieces = pieces.into_iter().map(|(top, left, piece)| Piece { top, left, matrix: inner(piece) });
                Stored::mosaic(field, rows, cols, pieces.collect())
            }
            Form::Ones(columns) => Stored::ones(field, columns, cols),
            Form::Select { from, rows, cols } => inner(*from).select(&rows, &cols),
            Form::Transposed(original) => inner(*original).transposed(),
            Form::Turned(original) => inner(*original).turned(),
            Form::Triangle { of, triangle, is_unit } => inner(*of).triangle_with(triangle, is_unit),
            Form::Sum(first, sign, second) => self.sum(&inner(*first), sign, &inner(*second)),
        }
    }
}
