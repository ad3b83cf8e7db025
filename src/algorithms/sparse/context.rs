//! What a running sparse job has at hand, and how it applies a program to a matrix.

use std::sync::Arc;

use super::costs::{BUILD_SECONDS, Costs, ENTRY_SECONDS, reserve};
use super::expansion::BothWays;
use super::load::{Loading, MOST_LINES, load};
use super::program::{Builder, Program};
use super::structure::Policy;
use crate::domain::Field;
use crate::engine::{Engine, Phases, Run};
use crate::error::Result;
use crate::store::{LazyMatrix, Sorter};

pub(super) type Algorithm<T> = dyn Fn(&Phases<'_>) -> Result<T> + Send + Sync;

#[derive(Clone, Copy)]
pub(super) struct Context<'a, 'b> {
    pub(super) phases: &'a Phases<'b>,
    pub(super) policy: Policy,
}

impl Context<'_, '_> {
    pub(super) fn engine(&self) -> &Engine {
        self.phases.engine
    }

    pub(super) fn costs(&self) -> Costs {
        self.policy.costs
    }

    pub(super) fn field(&self) -> Field {
        self.policy.costs.field
    }

    pub(super) fn phase<T>(&self, name: &'static str, algorithm: impl Fn(&Run<'_>) -> Result<T>) -> Result<T> {
        self.phases.run(name, self.field(), &algorithm)
    }

    /// The program's matrix times `input`, as a dense step.
    pub(super) fn step(&self, run: &Run<'_>, program: &Arc<Program>, input: &LazyMatrix) -> Result<LazyMatrix> {
        run.apply(program.clone(), input, self.costs().passes(program.size(), input.cols()))
    }

    /// The matrix of a program, as a dense step, by as few passes as its shape allows.
    pub(super) fn matrix_of(&self, program: Program) -> impl Fn(&Run<'_>) -> Result<LazyMatrix> {
        let (rows, cols) = program.shape();
        let is_wide = rows + self.costs().strip_cols() < cols / 2;
        let program = Arc::new(if is_wide { program.transposed() } else { program });
        move |run| {
            let matrix = self.step(run, &program, &LazyMatrix::identity(self.field(), program.inputs))?;
            Ok(if is_wide { matrix.transposed() } else { matrix })
        }
    }

    /// The program's matrix times `input`. The result is sparse if that is the cheaper way to it.
    pub(super) fn apply(&self, name: &'static str, program: Program, input: &LazyMatrix) -> Result<LazyMatrix> {
        if program.is_zero() || input.cols() == 0 {
            return Ok(LazyMatrix::zeros(self.field(), program.outputs.len(), input.cols()));
        }
        if let Some(product) = self.sparse_product(&program, input)? {
            return Ok(product);
        }
        let program = Arc::new(program);
        self.phase(name, |run| self.step(run, &program, input))
    }

    fn sparse_product(&self, program: &Program, input: &LazyMatrix) -> Result<Option<LazyMatrix>> {
        let (costs, engine) = (self.costs(), self.engine());
        let workspace = &engine.workspace;
        let shape = (program.outputs.len(), input.cols());
        let seconds =
            (costs.passes(program.size(), input.cols()) + costs.dense_result(shape)) * costs.tuning.expansion_share;
        let is_promising = seconds > 4.0 * BUILD_SECONDS * program.size() as f64;
        if !is_promising || self.phases.is_out_of_core() || input.rows() + input.cols() > MOST_LINES {
            return Ok(None);
        }
        let entry_bytes = costs.working_bytes((0, 0), 1);
        let most = costs.most_entries(input.shape()).min(seconds / ENTRY_SECONDS) as usize;
        let most = most.min(workspace.memory.available() / 2 / entry_bytes);
        workspace.progress.begin("reading", Some(1.0));
        let Loading::Done(entries) = load(input, workspace, most, most)? else { return Ok(None) };
        // The product's program and its transpose, and a word for each variable on each thread.
        let variables = program.lines.cols() + input.cols();
        let bytes = entry_bytes * entries.count() + entry_bytes / 2 * program.size();
        let Ok(_memory) = reserve(engine, bytes + (24 + 8 * engine.threads()) * variables, (0, 0)) else {
            return Ok(None);
        };
        let (mut builder, inputs) = Builder::new(self.field(), input.cols());
        let columns = builder.product(&entries, &inputs);
        drop(entries);
        let outputs = builder.call(program, &columns);
        let expansion = BothWays::new(builder.finish(outputs).into()).expansion(seconds);
        let is_sparse = |entries: usize| entries as f64 <= costs.most_entries(shape);
        let Some(expansion) = expansion.filter(|expansion| is_sparse(expansion.expected_entries)) else {
            return Ok(None);
        };
        let Ok(mut sorter) = Sorter::new(workspace, shape.0, shape.1) else { return Ok(None) };
        let in_hand = workspace.memory.available() / 2 / engine.threads() / entry_bytes;
        let is_complete = expansion.for_each_stretch(in_hand, &workspace.progress, |first, rows| {
            for (row, col, value) in rows.entries() {
                let (row, col) = (first + row as usize, col as usize);
                if expansion.is_transposed { sorter.push(col, row, value)? } else { sorter.push(row, col, value)? }
            }
            Ok(true)
        })?;
        is_complete.then(|| sorter.finish_distinct(self.field())).transpose()
    }
}
