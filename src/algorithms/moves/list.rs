//! Programs as text, and as circuits.

use std::fmt::Display;
use std::io::{self, Write};

use super::{Move, Program, Rows};
use crate::domain::FieldSpec;
use crate::error::{Error, Result, Setting, message, quoted};
use crate::formats::{Input, Lines};

/// `field_line` names the field, as above a matrix.
pub(crate) fn write_list<S: Display>(
    program: &Program<S>,
    (field_line, size): (&str, usize),
    output: &mut dyn Write,
) -> io::Result<()> {
    writeln!(output, "{field_line} size: {size}")?;
    writeln!(
        output,
        "# moves: {}{}",
        program.moves.len(),
        if program.is_shortest { ", the shortest possible" } else { "" }
    )?;
    for Move { target, source, kept, added } in &program.moves {
        writeln!(output, "{target} {source} {kept} {added}")?;
    }
    program.swaps.iter().try_for_each(|(first, second)| writeln!(output, "swap {first} {second}"))
}

/// The circuit that maps x to A·x, in OpenQASM 2. The program undoes A, so the circuit is the program backwards.
pub(crate) fn write_qasm<S>(program: &Program<S>, size: usize, output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "OPENQASM 2.0;\ninclude \"qelib1.inc\";")?;
    if !program.swaps.is_empty() {
        // The published qelib1.inc has no swap, and the name would clash with those that have.
        writeln!(output, "gate relabel a,b {{ cx a,b; cx b,a; cx a,b; }}")?;
    }
    writeln!(output, "qreg q[{size}];")?;
    program.swaps.iter().rev().try_for_each(|(first, second)| writeln!(output, "relabel q[{first}],q[{second}];"))?;
    program.moves.iter().rev().try_for_each(|step| writeln!(output, "cx q[{}],q[{}];", step.source, step.target))
}

/// A list of moves whose header has been read.
pub(crate) struct MoveList {
    pub(crate) name: String,
    pub(crate) field: FieldSpec,
    pub(crate) size: Option<usize>,
    lines: Lines,
}

impl MoveList {
    pub(crate) fn open(input: Input) -> Result<Self> {
        let name = input.name.clone();
        let lines = Lines::open(input).map_err(|error| error.at(&name))?;
        let field = lines.declared.field.clone();
        let size = lines.declared.size;
        if let Some((rows, cols)) = size.filter(|(rows, cols)| rows != cols) {
            return Err(Error::input(format!("{name}: its header gives the size {rows}x{cols}; write one number")));
        }
        Ok(Self { name, field, size: size.map(|size| size.0), lines })
    }

    /// What the list and the user say of the field, together.
    pub(crate) fn settle_field(&self, given: &FieldSpec) -> Result<FieldSpec> {
        self.field.merge(given)?.ok_or_else(|| {
            Error::input(format!(
                "{}: it is over {}, but the options say {given}; leave them out",
                self.name, self.field
            ))
        })
    }

    /// The number of rows, from the matrix, the list's header or the user. All that tell it must agree.
    pub(crate) fn settle_size(&self, of_matrix: Option<usize>, given: Option<usize>) -> Result<usize> {
        let name = &self.name;
        let mut sizes = [of_matrix, self.size, given].into_iter().flatten();
        let size = sizes.next().ok_or_else(|| {
            Error::input(message!(
                "{name}: it has no header like `# field: 2 size: 8`; add one, give {}, or name a matrix",
                Setting::Size
            ))
        })?;
        match sizes.find(|&other| other != size) {
            Some(other) => Err(Error::input(format!(
                "{name}: the moves and the matrix must have the same size, not {size} and {other} rows"
            ))),
            None => Ok(size),
        }
    }

    /// `scalar` reads a factor. Returns a warning if there are fewer moves than the list says, as in a part of one.
    pub(crate) fn replay<R: Rows>(
        mut self,
        rows: &mut R,
        scalar: impl Fn(&str) -> Result<R::Scalar>,
    ) -> Result<Option<String>> {
        let mut announced = 0_u64;
        let mut applied = 0;
        let visit = |line: &str, comment: &str| {
            let count = comment.trim().strip_prefix("moves: ").and_then(|rest| rest.split(',').next()?.parse().ok());
            announced = announced.saturating_add(count.unwrap_or(0));
            rows.progress().require_wanted()?;
            apply(line, rows, &scalar).map(|is_move| applied += u64::from(is_move))
        };
        self.lines.for_each(visit).map_err(|error| error.at(&self.name))?;
        Ok((applied < announced)
            .then(|| format!("{} has {applied} of its {announced} moves; it may be truncated", self.name)))
    }
}

/// Returns whether the line is a move, and not a swap or empty.
fn apply<R: Rows>(line: &str, rows: &mut R, scalar: impl Fn(&str) -> Result<R::Scalar>) -> Result<bool> {
    let count = rows.len();
    let row = |word: &str| match word.parse::<u32>() {
        Ok(row) if (row as usize) < count => Ok(row),
        _ => Err(Error::input(format!("there is no row {}: the {count} rows count from 0", quoted(word)))),
    };
    let words: Vec<&str> =
        line.trim_end_matches([',', ';']).split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).collect();
    match words.iter().map(|word| word.trim_matches('"')).collect::<Vec<_>>()[..] {
        [] => {}
        [swap, first, second] if swap.eq_ignore_ascii_case("swap") => {
            rows.swap(row(first)? as usize, row(second)? as usize)
        }
        [target, source, kept, added] => {
            let step = Move { target: row(target)?, source: row(source)?, kept: scalar(kept)?, added: scalar(added)? };
            if step.kept == 0.into() {
                return Err(Error::input(
                    "this move cannot be undone, since it multiplies its row by 0; K1 may not be 0",
                ));
            } else if step.target == step.source && step.added != 0.into() {
                return Err(Error::input(
                    "a move that adds a row to itself may not be undoable; scale it with `I I K1 0`",
                ));
            }
            rows.apply(&step);
        }
        _ => return Err(Error::input(format!("{} is no move; write `I J K1 K2` or `swap I J`", quoted(line)))),
    }
    Ok(words.len() == 4)
}
