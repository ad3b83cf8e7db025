//! Linear maps as straight-line programs: each line defines a variable as a combination of earlier ones.
//!
//! Sparse matrices, the inverses of sparse triangles and all their products are short programs, though their entries
//! may be far too many to store.

use std::hash::{Hash, Hasher};

use twox_hash::XxHash3_64;

use crate::dense::Dense;
use crate::domain::Field;
use crate::engine::LinearMap;
use crate::error::Result;
use crate::kernel::{SparseRows, ViewMut, entries};
use crate::store::LazyMatrix;

/// The variables are numbered: first [`ZERO`], then the inputs, then one for each line.
pub(super) type Variable = u32;
pub(super) const ZERO: Variable = 0;

#[derive(Hash)]
pub(super) struct Program {
    pub(super) field: Field,
    pub(super) inputs: usize,
    pub(super) lines: SparseRows,
    pub(super) outputs: Vec<Variable>,
}

impl Program {
    pub(super) fn of_matrix(field: Field, matrix: &SparseRows) -> Self {
        let (mut builder, inputs) = Builder::new(field, matrix.cols());
        let outputs = builder.product(matrix, &inputs);
        builder.finish(outputs)
    }

    /// The shape of its matrix.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.inputs)
    }

    /// What a pass over it takes, in terms.
    pub(super) fn size(&self) -> usize {
        self.lines.count() + self.inputs + self.outputs.len()
    }

    pub(super) fn is_zero(&self) -> bool {
        self.outputs.iter().all(|&output| output == ZERO)
    }

    /// The program of the transposed matrix, which has the same terms in the opposite direction.
    pub(super) fn transposed(&self) -> Self {
        let first_line = 1 + self.inputs;
        let (mut builder, inputs) = Builder::new(self.field, self.outputs.len());
        let users = self.lines.transposed();
        let as_output = self.outputs.iter().zip(&inputs).map(|(&variable, &input)| (variable, input, 1));
        let as_output = SparseRows::from_entries((users.rows(), 0), 1, as_output);
        let mut adjoints = vec![ZERO; users.rows()];
        for variable in (1..users.rows()).rev() {
            let terms = users.row(variable).map(|(line, factor)| (adjoints[first_line + line as usize], factor));
            adjoints[variable] = builder.line(terms.chain(as_output.row(variable)));
        }
        builder.finish(adjoints[1..first_line].to_vec())
    }
}

impl LinearMap for Program {
    fn output_count(&self) -> usize {
        self.outputs.len()
    }

    fn variable_count(&self) -> usize {
        self.lines.cols()
    }

    fn signature(&self) -> u64 {
        let mut hasher = XxHash3_64::new();
        self.hash(&mut hasher);
        hasher.finish()
    }

    fn apply(
        &self,
        dense: &Dense,
        input: &LazyMatrix,
        mut output: ViewMut<'_>,
        work: &mut [u8],
        strip_bytes: usize,
    ) -> Result<()> {
        let (cols, bits) = (input.cols(), input.bits());
        let (zero, inputs) = work[..(1 + self.inputs) * strip_bytes].split_at_mut(strip_bytes);
        zero.fill(0);
        // Whole strips are computed, so what lies beyond the columns has to be in the field too.
        inputs.fill(0);
        let mut strips = ViewMut::new(inputs, self.inputs, cols, strip_bytes, bits);
        let is_listed = input.list(&mut |entry| {
            strips.set(entry.row, entry.col, entry.value);
            true
        })?;
        if !is_listed {
            input.read(0, 0, strips)?;
        }
        dense.sparse().substitute(&self.lines, work, strip_bytes);
        for (row, &variable) in self.outputs.iter().enumerate() {
            entries::copy(output.row_mut(row), 0, &work[variable as usize * strip_bytes..], 0, cols, bits);
        }
        Ok(())
    }
}

/// Writes a program. Lines that are zero, or copies, or lead to no output are left out.
pub(super) struct Builder {
    pub(super) field: Field,
    inputs: usize,
    lines: SparseRows,
}

impl Builder {
    /// Starts an empty program, and returns it with the variables of its inputs.
    pub(super) fn new(field: Field, inputs: usize) -> (Self, Vec<Variable>) {
        (Self { field, inputs, lines: SparseRows::new(0, field.entry_bits()) }, (1..=inputs as Variable).collect())
    }

    /// The variable for a sum of multiples. No factor is zero.
    #[inline]
    pub(super) fn line(&mut self, terms: impl Iterator<Item = (Variable, u64)>) -> Variable {
        let mut first = None;
        let mut is_long = false;
        terms.filter(|&(variable, _)| variable != ZERO).for_each(|term| match first {
            None => first = Some(term),
            Some(_) => {
                is_long = true;
                self.lines.push(term.0, term.1);
            }
        });
        match first {
            None => ZERO,
            Some((variable, 1)) if !is_long => variable,
            Some((variable, factor)) => {
                self.lines.push(variable, factor);
                self.lines.end_row();
                Variable::try_from(self.inputs + self.lines.rows()).expect("the sides of the matrices are limited")
            }
        }
    }

    pub(super) fn product(&mut self, matrix: &SparseRows, vector: &[Variable]) -> Vec<Variable> {
        let terms = |row| matrix.row(row).map(|(col, value)| (vector[col as usize], value));
        (0..matrix.rows()).map(|row| self.line(terms(row))).collect()
    }

    pub(super) fn negated(&mut self, vector: &[Variable]) -> Vec<Variable> {
        let minus_one = self.field.neg(1);
        vector.iter().map(|&variable| self.line(std::iter::once((variable, minus_one)))).collect()
    }

    /// Appends another program, and returns its outputs.
    pub(super) fn call(&mut self, program: &Program, inputs: &[Variable]) -> Vec<Variable> {
        let mut variables = [&[ZERO], inputs].concat();
        for line in 0..program.lines.rows() {
            let terms = program.lines.row(line).map(|(variable, factor)| (variables[variable as usize], factor));
            let defined = self.line(terms);
            variables.push(defined);
        }
        program.outputs.iter().map(|&output| variables[output as usize]).collect()
    }

    pub(super) fn finish(self, mut outputs: Vec<Variable>) -> Program {
        let Self { field, inputs, mut lines } = self;
        let first_line = 1 + inputs;
        let mut is_needed = vec![false; first_line + lines.rows()];
        outputs.iter().for_each(|&output| is_needed[output as usize] = true);
        for line in (0..lines.rows()).rev() {
            if is_needed[first_line + line] {
                lines.columns_of(line).iter().for_each(|&variable| is_needed[variable as usize] = true);
            }
        }
        // A few needless lines cost less than a copy of all the others.
        if is_needed[first_line..].iter().filter(|&&is_needed| !is_needed).count() > lines.rows() / 8 {
            let mut numbers: Vec<Variable> = (0..first_line as Variable).collect();
            let mut needed = SparseRows::new(0, lines.bits());
            for line in 0..lines.rows() {
                if is_needed[first_line + line] {
                    needed.push_row(lines.row(line).map(|(variable, factor)| (numbers[variable as usize], factor)));
                }
                numbers.push((inputs + needed.rows()) as Variable);
            }
            outputs.iter_mut().for_each(|output| *output = numbers[*output as usize]);
            lines = needed;
        }
        let variables = first_line + lines.rows();
        Program { field, inputs, lines: lines.with_cols(variables), outputs }
    }
}

/// A product of elements, of which one is often ±1.
#[inline]
pub(super) fn times(field: Field, a: u64, b: u64) -> u64 {
    let minus_one = field.characteristic() - 1;
    match (a, b) {
        (1, other) | (other, 1) => other,
        _ if a == minus_one => field.neg(b),
        _ if b == minus_one => field.neg(a),
        _ => field.mul(a, b),
    }
}
