//! How a worker carries out the tasks that it is sent.

use std::sync::Arc;

use super::Engine;
use super::images::Images;
use super::iteration::{Chain, Iteration};
use super::operator::Operator;
use super::polynomials::{Approximants, PolynomialProduct};
use super::product::Product;
use super::run::Run;
use super::task::{Blocking, Task, TaskKind, TaskMessage, TaskOutcome};
use super::triangular_solve::TriangularSolve;
use crate::dense::footprint;
use crate::error::Result;
use crate::store::{Description, Form, KeepAlive, LazyMatrix, Piece, Rect, Reservation, ScratchDir};

/// Carries out the tasks of one job on a worker, one after the other in the same memory.
pub(crate) struct TaskRunner<'a> {
    engine: &'a Engine,
    directory: Arc<ScratchDir>,
    run: Option<Run<'a>>,
    /// Memory for the largest message so far. It is kept, since reserving it anew could evict the work area each time.
    task_messages: (usize, Option<Reservation>),
    /// The left operand of the last product, in memory, with what the coordinator calls it.
    kept: Option<(u64, LazyMatrix)>,
    /// The operands over Q of the last task, by the names of their files. Those can be read only front to back.
    numbers: Vec<(String, LazyMatrix)>,
    /// That of the last iteration, whose entries have been cut.
    operator: Option<Arc<Operator>>,
}

impl<'a> TaskRunner<'a> {
    pub(crate) fn new(engine: &'a Engine, directory: Arc<ScratchDir>) -> Self {
        Self { engine, directory, run: None, task_messages: (0, None), kept: None, numbers: Vec::new(), operator: None }
    }

    /// `message_bytes` is the memory that the message takes in all its forms: text, descriptions and matrices.
    pub(crate) fn perform(&mut self, task_message: TaskMessage, message_bytes: usize) -> Result<TaskOutcome> {
        let field = task_message.field()?;
        self.kept.take_if(|(name, _)| Some(*name) != task_message.kept);
        // Copies of the projections come between the iterations.
        self.operator.take_if(|held| match task_message.operation {
            TaskKind::Iteration { operator, .. } => operator.name != held.facts.name,
            TaskKind::Product { .. } => task_message.operands[1].cols > 0,
            _ => true,
        });
        self.run.take_if(|run| run.field() != field);
        let run = self.run.get_or_insert_with(|| Run::of_worker(self.engine, field, self.directory.clone()));
        if message_bytes > self.task_messages.0 {
            self.task_messages = (0, None);
            self.task_messages =
                (message_bytes.next_power_of_two(), Some(run.reserve(message_bytes.next_power_of_two())?));
        }
        let is_needed = |name: &str| {
            task_message
                .operands
                .iter()
                .any(|operand| matches!(&operand.form, Form::Numbers(file) if file.name == name))
        };
        self.numbers.retain(|(name, _)| is_needed(name));
        let mut operands = Vec::new();
        for operand in task_message.operands {
            let Form::Numbers(file) = &operand.form else {
                operands.push(run.assemble(operand, &self.directory));
                continue;
            };
            run.release_work_area();
            operands.push(match self.numbers.iter().find(|(name, _)| *name == file.name) {
                Some((_, known)) => known.clone(),
                None => {
                    let matrix = self.directory.numbers(file, &self.engine.workspace.unreported())?;
                    self.numbers.push((file.name.clone(), matrix.clone()));
                    matrix
                }
            });
        }
        let operation = task_message.operation;
        if let (Some(name), TaskKind::Product { blocking, .. }) = (task_message.kept, &operation) {
            if self.kept.is_none() {
                self.kept = run.hold(&operands[1], *blocking)?.map(|left| (name, left));
            }
            self.kept.iter().for_each(|(_, left)| operands[1] = left.clone());
        }
        run.perform(&Task { field, operation, operands }, &mut self.operator)
    }

    /// Has the system fetch the files of a task that waits, as far as they take no more than the budget does.
    /// `held` is the operand of the task before it. A failure will come again when the files are read.
    pub(crate) fn read_ahead(
        engine: &Engine,
        directory: &Arc<ScratchDir>,
        task_message: TaskMessage,
        held: Option<u64>,
    ) {
        let Ok(field) = task_message.field() else { return };
        let run = Run::of_worker(engine, field, directory.clone());
        let mut room = engine.workspace.memory.limit() as f64;
        for (place, operand) in task_message.operands.into_iter().enumerate() {
            let mut matrix = run.assemble(operand, directory);
            if matches!(task_message.operation, TaskKind::Pivot { .. }) {
                matrix = matrix.row_range(0..matrix.rows().min(matrix.cols()));
            }
            let is_at_hand = place == 1 && task_message.kept.is_some() && task_message.kept == held;
            if !is_at_hand && matrix.raw_bytes() <= room {
                room -= matrix.raw_bytes();
                matrix.prefetch();
            }
        }
    }
}

impl Run<'_> {
    fn assemble(&self, Description { rows, cols, form }: Description, directory: &Arc<ScratchDir>) -> LazyMatrix {
        let field = self.field();
        let inner = |description: Description| self.assemble(description, directory);
        match form {
            Form::File(file) => directory.matrix(&file, field, (rows, cols), &KeepAlive::default(), false),
            // A task fetches those itself, and there is nothing to read ahead.
            Form::Numbers(_) => LazyMatrix::zeros(field, rows, cols),
            Form::Part { top, left, of } => inner(*of).part(&Rect::new(top..top + rows, left..left + cols)),
            Form::BlockMatrix(pieces) => {
                let pieces = pieces.into_iter().map(|(top, left, piece)| Piece { top, left, matrix: inner(piece) });
                LazyMatrix::block_matrix(field, rows, cols, pieces.collect())
            }
            Form::Ones(columns) => LazyMatrix::ones(field, columns, cols),
            Form::Select { from, rows, cols } => inner(*from).select(&rows, &cols),
            Form::Transposed(original) => inner(*original).transposed(),
            Form::Reversed { of, has_cols_reversed } => inner(*of).reversed(has_cols_reversed),
            Form::Triangle { of, triangle, is_unit } => inner(*of).triangle_with(triangle, is_unit),
            Form::Sum(first, sign, second) => self.sum(&inner(*first), sign, &inner(*second)),
        }
    }
}

impl Run<'_> {
    /// A copy in memory, if there is room for it beside the cell.
    fn hold(&self, matrix: &LazyMatrix, blocking: Blocking) -> Result<Option<LazyMatrix>> {
        let bytes = footprint(matrix.rows(), matrix.cols(), matrix.bits());
        if bytes.saturating_add(blocking.bytes(matrix.bits())) > self.available() {
            return Ok(None);
        }
        let reservation = self.reserve(bytes)?;
        let block = self.prefetching(std::slice::from_ref(matrix), || matrix.to_block())?;
        Ok(Some(LazyMatrix::resident(self.field(), block, Some(reservation))))
    }

    /// Runs a task on the thread pool of this process.
    fn perform(
        &self,
        Task { field, operation, operands }: &Task,
        held: &mut Option<Arc<Operator>>,
    ) -> Result<TaskOutcome> {
        let cells = match operation {
            &TaskKind::Product { sign, blocking } => self.save_cells(
                &Product { c: operands[0].clone(), sign, a: operands[1].clone(), b: operands[2].clone() },
                // The blocking may count on a left operand in memory, for which there was no room.
                Some(blocking).filter(|_| !blocking.keeps_left || operands[1].view().is_some()),
                &[],
            )?,
            TaskKind::TriangularSolve { side, triangles, blocking } => {
                let solve = TriangularSolve {
                    matrix: operands[0].clone(),
                    side: *side,
                    triangles: triangles.clone(),
                    square: operands[1].clone(),
                };
                self.save_cells(&solve, Some(*blocking), &[])?
            }
            TaskKind::Images { work, blocking } => {
                let make = self.engine().image_maker.expect("a worker is given the algorithms");
                let images = Images { work: work.clone(), operands: operands.clone(), container: *field, make };
                self.save_cells(&images, Some(*blocking), &[])?
            }
            &TaskKind::Iteration { operator, count, blocking } => {
                let [factors, chains @ ..] = operands.as_chunks::<3>().0 else { unreachable!("it has its factors") };
                let operator = held.get_or_insert_with(|| Operator::with_facts(factors.clone(), operator));
                let chains = chains.iter().cloned().map(|[vectors, basis, factors]| Chain { vectors, basis, factors });
                let iteration = Iteration::new(self, operator.clone(), chains.collect(), count);
                iteration.claim_memory(self)?;
                self.save_cells(&iteration, Some(blocking), &[])?
            }
            TaskKind::Approximants { width, degrees, blocking } => {
                let approximants =
                    Approximants { series: operands[0].clone(), width: *width, degrees: degrees.clone() };
                self.save_cells(&approximants, Some(*blocking), &[])?
            }
            TaskKind::PolynomialProduct { terms, blocking } => {
                let product = PolynomialProduct::new(self, operands[0].clone(), operands[1].clone(), terms.clone());
                self.save_cells(&product, Some(*blocking), &[])?
            }
            &TaskKind::Pivot { wanted } => return self.save_panel(&operands[0], wanted),
        };
        Ok(TaskOutcome { cells, panel: None })
    }
}
