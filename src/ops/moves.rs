//! Row moves that take a matrix to the identity, and what they make of another.

use std::io::{self, Write};
use std::time::Duration;

use dashu_ratio::RBig;

use super::dispatch::{on_grids, only_over_exact_fields};
use crate::algorithms::moves::{self, FieldRows, Move, MoveList, Program, Search};
use crate::algorithms::{RationalRows, Rationals, blocked, load, missing_option, require_matrices};
use crate::dense::footprint;
use crate::domain::{Domain, Field, FieldSpec, Ring, Scalar};
use crate::engine::{Engine, Phases};
use crate::error::{Error, Message, Result, Setting, message};
use crate::formats;
use crate::session::Job;
use crate::shapes::require_square;
use crate::store::LazyMatrix;

/// The time of a search for which none is named.
pub(crate) const USUAL_SEARCH_SECONDS: f64 = 10.0;
/// A wider beam than this holds would take hours.
const MOST_SPARE_BYTES: usize = 1 << 30;

#[derive(Clone, Debug)]
pub(crate) struct Moves {
    size: usize,
    program: AnyProgram,
}

#[derive(Clone, Debug)]
enum AnyProgram {
    Finite(Field, Program<u64>),
    Rational(Program<RBig>),
}

impl Moves {
    pub(crate) fn domain(&self) -> Domain {
        if let AnyProgram::Finite(field, _) = self.program {
            Domain::Field(field)
        } else {
            Domain::Ring(Ring::Rationals)
        }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.program {
            AnyProgram::Finite(_, program) => program.moves.len(),
            AnyProgram::Rational(program) => program.moves.len(),
        }
    }

    pub(crate) fn get(&self, index: usize) -> Move<Scalar> {
        match &self.program {
            AnyProgram::Finite(field, program) => program.moves[index].map(|&value| Scalar::Finite(*field, value)),
            AnyProgram::Rational(program) => {
                program.moves[index].map(|value| Scalar::Ring(Ring::Rationals, value.clone()))
            }
        }
    }

    pub(crate) fn swaps(&self) -> &[(usize, usize)] {
        match &self.program {
            AnyProgram::Finite(_, program) => &program.swaps,
            AnyProgram::Rational(program) => &program.swaps,
        }
    }

    pub(crate) fn is_shortest(&self) -> bool {
        matches!(&self.program, AnyProgram::Finite(_, program) if program.is_shortest)
    }

    pub(crate) fn write_list(&self, output: &mut dyn Write) -> io::Result<()> {
        match &self.program {
            AnyProgram::Finite(field, program) => {
                moves::write_list(program, (&formats::field_line(*field), self.size), output)
            }
            AnyProgram::Rational(program) => {
                moves::write_list(program, (&formats::ring_line(Ring::Rationals), self.size), output)
            }
        }
    }

    pub(crate) fn require_circuit(domain: Domain) -> Result<()> {
        match domain == Domain::Field(Field::GF2) {
            true => Ok(()),
            false => Err(Error::input("only a matrix over GF(2) has a CNOT circuit; write the moves as text")),
        }
    }

    /// The caller has asked [`Moves::require_circuit`].
    pub(crate) fn write_qasm(&self, output: &mut dyn Write) -> io::Result<()> {
        match &self.program {
            AnyProgram::Finite(_, program) => moves::write_qasm(program, self.size, output),
            AnyProgram::Rational(program) => moves::write_qasm(program, self.size, output),
        }
    }

    pub(crate) fn to_list(&self) -> String {
        text_of(|text| self.write_list(text))
    }

    pub(crate) fn to_qasm(&self) -> Result<String> {
        Self::require_circuit(self.domain()).map(|()| text_of(|text| self.write_qasm(text)))
    }
}

fn text_of(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut text = Vec::new();
    write(&mut text).expect("writing to memory succeeds");
    String::from_utf8_lossy(&text).into_owned()
}

/// `search_time` is spent on finding fewer moves. If they `may_swap`, the moves may end in swaps, which cost nothing.
pub(super) fn moves(a: &LazyMatrix, search_time: Option<Duration>, may_swap: bool) -> Result<Job<Moves>> {
    require_square(a.shape(), "moves to the identity")?;
    let size = a.rows();
    let a = a.clone();
    let program = match a.domain() {
        Domain::Field(_) => {
            let bytes = moves::memory_bytes(a.field(), size, search_time.is_some());
            let checked = Job::in_steps(a.field(), move |run| {
                run.reserve_whole("moves", bytes).map(drop)?;
                blocked::require_invertible(run, &a).map(|()| a.clone())
            });
            checked.then(move |a, engine| moves_over_field(engine, &a, search_time, may_swap))
        }
        Domain::Ring(Ring::Rationals) if search_time.is_some() => {
            return Err(missing_option(message!("search with {}", Setting::Optimize), "Q", "finite fields"));
        }
        Domain::Ring(ring @ Ring::Rationals) => on_grids(ring, a.shape(), move |execution| {
            let phases = Phases::unplanned(execution.engine);
            let rationals = Rationals::new(&phases);
            rationals.require_minors(&a, 8)?;
            let rank = rationals.rank(&a, false)?.rank;
            if rank < size {
                return Err(blocked::singular(rank, size));
            }
            let rows = RationalRows(load(execution.engine, &a)?.grid().clone(), rationals.progress());
            let program = Program::plain(&rows, may_swap);
            program.confirm(rows).map(|()| AnyProgram::Rational(program))
        }),
        Domain::Ring(ring) => return Err(only_over_exact_fields("moves", ring)),
    };
    Ok(program.map(move |program| Moves { size, program }))
}

fn moves_over_field(
    engine: &Engine,
    a: &LazyMatrix,
    search_time: Option<Duration>,
    may_swap: bool,
) -> Result<AnyProgram> {
    let rows = FieldRows::load(engine.dense(a.field()), a)?;
    let program = match search_time {
        None => Program::plain(&rows, may_swap),
        Some(time) => {
            engine.workspace.progress.begin_timed("searching", time.as_secs_f64());
            let spare_bytes =
                engine.workspace.memory.available().saturating_sub(moves::memory_bytes(a.field(), a.rows(), true));
            Search { may_swap, time, spare_bytes: (spare_bytes / 2).min(MOST_SPARE_BYTES) }
                .run(&rows, engine.progress())
        }
    };
    program.confirm(rows).map(|()| AnyProgram::Finite(a.field(), program))
}

/// Applies a list to a matrix, or without one to the identity.
/// `named` is what the list and the user say of the field, and `given_size` what the user says of the size.
pub(crate) fn replay(
    list: MoveList,
    a: Option<&LazyMatrix>,
    named: &FieldSpec,
    given_size: Option<usize>,
) -> Result<Job<LazyMatrix>> {
    let size = list.settle_size(a.map(LazyMatrix::rows), given_size)?;
    // Bits that nothing calls GF(2) might be meant for any field, so no factor is reduced for them.
    let of_matrix = a.map(LazyMatrix::domain).filter(|&domain| domain != Domain::Field(Field::GF2));
    let named = of_matrix.map_or_else(|| named.domain(), |domain| Ok(Some(domain)))?;
    let entries = a.map_or(size as f64 * size as f64, LazyMatrix::entries);
    match (named, a.cloned()) {
        (Some(Domain::Ring(Ring::Rationals)), a) => Ok(replay_over_rationals(list, a, size).giving_matrix(entries)),
        (Some(Domain::Ring(ring)), _) => Err(only_over_exact_fields("replay", ring)),
        (_, a) => {
            let named = if let Some(Domain::Field(field)) = named { Some(field) } else { None };
            let field = named.unwrap_or(Field::GF2);
            let a = a.unwrap_or_else(|| LazyMatrix::identity(field, size));
            let bytes = footprint(size, a.cols(), a.bits());
            let job =
                Job::in_steps(field, move |run| run.reserve_whole("replay", bytes)).then(move |memory, engine| {
                    let mut rows = FieldRows::load(engine.dense(field), &a)?;
                    list.replay(&mut rows, |word| formats::element(word, named))?
                        .inspect(|warning| (engine.workspace.notify)(Message::warning(warning)));
                    Ok(rows.into_matrix(Some(memory)))
                });
            Ok(job.giving_matrix_of_fill(entries, Some(field.fill())))
        }
    }
}

fn replay_over_rationals(list: MoveList, a: Option<LazyMatrix>, size: usize) -> Job<LazyMatrix> {
    on_grids(Ring::Rationals, (size, size), move |execution| {
        require_matrices(execution.engine, Ring::Rationals, 1, a.as_ref().map_or((size, size), LazyMatrix::shape))?;
        let start =
            load(execution.engine, &a.unwrap_or_else(|| LazyMatrix::identity(Ring::Rationals, size)))?.grid().clone();
        let mut rows = RationalRows(start, execution.engine.progress());
        list.replay(&mut rows, formats::rational)?
            .inspect(|warning| (execution.engine.workspace.notify)(Message::warning(warning)));
        LazyMatrix::of_grid(Ring::Rationals, rows.0)
    })
}
