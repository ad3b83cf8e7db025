//! The operations by name: which of `ops` each calls, with which arguments, and what it gives.

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use dashu_int::UBig;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arguments::Argument;
use super::field::FieldName;
use super::limits::Limits;
use super::value::Value;
use crate::dense::Selection;
use crate::domain::{Domain, Field, Scalar};
use crate::error::{Error, Result};
use crate::formats::Format;
use crate::formats::array::ArrayReader;
use crate::ops::{
    self, Answer, Choice, Difference, Factorisation, Factors, GenSpec, Group, LentWork, Method, MoveList, Operation,
    Rank, Repaired, Solution, System,
};
use crate::session::{Job, Runner, Shortcut};
use crate::shapes::format_shape;
use crate::store::{LazyMatrix, require_host_memory};

type MakeJob = dyn Fn(&[LazyMatrix], Runner<'_>) -> Result<Job<Value>> + Send + Sync;

pub(super) enum Work {
    Job(Box<MakeJob>),
    /// The first operand goes to a file, or without one to bytes.
    Save(Option<PathBuf>, Option<Format>),
}

/// What one call asks for.
pub(super) struct Request {
    pub(super) work: Work,
    pub(super) shortcut: Option<Shortcut<Value>>,
    pub(super) lent_work: Option<LentWork>,
    /// Whether the work may take long even on small operands, so that Ctrl-C has to be able to end it.
    pub(super) is_open_ended: bool,
    /// Whether the shape of the result depends on the entries, so that the results of a stack make no array.
    pub(super) is_ragged: bool,
}

impl Request {
    fn of_work(work: Work, is_open_ended: bool) -> Self {
        Self { work, shortcut: None, lent_work: None, is_open_ended, is_ragged: false }
    }

    fn of_job(job: impl Fn(&[LazyMatrix]) -> Result<Job<Value>> + Send + Sync + 'static) -> Self {
        Self::of_work(Work::Job(Box::new(move |operands, _| job(operands))), false)
    }

    /// Asks for an operation, whose result `value` converts.
    fn new<T: 'static>(
        operation: Operation,
        value: impl Fn(T) -> Result<Value> + Copy + Send + Sync + 'static,
    ) -> Self {
        let (shortcut, lent_work, is_open_ended) =
            (operation.shortcut(), operation.lent_work(), operation.is_open_ended());
        let job = move |all: &[LazyMatrix]| Ok(operation.clone().job(all)?.then(move |result, _| value(result)));
        Self { shortcut, lent_work, is_open_ended, ..Self::of_job(job) }
    }

    fn of_matrix(operation: Operation) -> Self {
        Self::new(operation, |matrix| Ok(Value::Matrix(matrix)))
    }

    /// Asks for work whose time does not depend on its operands alone.
    fn open_ended(job: impl Fn(&[LazyMatrix], Runner<'_>) -> Result<Job<Value>> + Send + Sync + 'static) -> Self {
        Self::of_work(Work::Job(Box::new(job)), true).ragged_if(true)
    }

    /// Asks for an operation whose time does not depend on its operands alone.
    fn never_brief<T: 'static>(operation: Operation, value: fn(T) -> Value) -> Self {
        Self::open_ended(move |operands, _| Ok(operation.clone().job(operands)?.map(value)))
    }

    fn ragged_if(self, is_ragged: bool) -> Self {
        Self { is_ragged, ..self }
    }
}

fn entry(entry: Scalar) -> Result<Value> {
    Ok(Value::Entry(entry))
}

fn vector(entries: Vec<Scalar>) -> Result<Value> {
    Ok(Value::Vector(entries[0].domain(), entries))
}

/// A matrix, with some numbers of rows or columns if those are wanted.
fn with_indices(is_wanted: bool) -> impl Fn((LazyMatrix, Selection)) -> Result<Value> + Copy {
    /// A number in a list of Python's, and in one of Rust's on the way there.
    const BYTES_AN_INDEX: f64 = 48.0;
    move |(matrix, indices)| {
        if !is_wanted {
            return Ok(Value::Matrix(matrix));
        }
        require_host_memory("a list of these rows or columns", BYTES_AN_INDEX * indices.len() as f64)?;
        Ok(Value::Tuple(vec![Value::Matrix(matrix), Value::Indices(indices.iter().collect())]))
    }
}

/// The arguments of one call, which the Python half gives all of.
pub(super) struct Arguments<'a, 'py> {
    pub(super) values: &'a Bound<'py, PyDict>,
    pub(super) field: &'a FieldName,
    pub(super) arrays: &'a ArrayReader,
    pub(super) limits: &'a Limits,
}

impl<'py> Arguments<'_, 'py> {
    fn get(&self, name: &'static str) -> Argument<'static, 'py> {
        let py = self.values.py();
        Argument { name, value: self.values.get_item(name).ok().flatten().unwrap_or_else(|| py.None().into_bound(py)) }
    }

    fn answer(&self) -> Result<Answer> {
        Ok(if self.get("any").flag()? { Answer::Any } else { Answer::Canonical })
    }

    fn system(&self) -> Result<System> {
        let counts_free_variables = self.get("free_variables").flag()?;
        Ok(System { is_left: self.get("left").flag()?, answer: self.answer()?, counts_free_variables })
    }

    fn group(&self) -> Result<Group> {
        Group::new(self.field.spec.resolve()?.unwrap_or(Field::GF2), self.get("size").count()?)
    }

    pub(super) fn request(&self, name: &str) -> PyResult<Request> {
        let flag = |name| self.get(name).flag();
        // A matrix that is only being made keeps its method for later.
        if let Some(method) = self.limits.settings.method.filter(|_| !matches!(name, "invert" | "convert" | "gen")) {
            ops::require_general_method(method)?;
        }
        Ok(match name {
            "convert" => Request::of_matrix(Operation::Convert),
            "transpose" => Request::of_matrix(Operation::Transpose),
            "adjugate" => Request::of_matrix(Operation::Adjugate),
            "pinv" => Request::of_matrix(Operation::Pinv),
            "add" => Request::of_matrix(Operation::Add),
            "sub" => Request::of_matrix(Operation::Sub),
            "kron" => Request::of_matrix(Operation::Kron),
            "intersect" => Request::of_matrix(Operation::Intersect).ragged_if(true),
            "negate" => Request::of_matrix(Operation::Scale(Scalar::one(self.arrays.domain()).negated())),
            "trace" => Request::new(Operation::Trace, entry),
            "charpoly" => Request::new(Operation::Charpoly, vector),
            "minpoly" => Request::new(Operation::Minpoly, vector).ragged_if(true),
            "mul" => Request::of_matrix(Operation::Mul),
            "det" => Request::new(Operation::Det, entry),
            "rank" => {
                Request::new(Operation::Rank { wants_profile: false }, |found: Rank| Ok(Value::Count(found.rank)))
            }
            "rank_profile" => Request { is_ragged: true, ..rank_profile(self.arrays.domain()) },
            "invert" => self.invert()?,
            "pow" => Request::of_matrix(Operation::Pow(self.get("k").integer()?)),
            "scale" => {
                let factor = super::numbers::numeral_of(&self.get("factor").value)??;
                Request::of_matrix(Operation::Scale(self.arrays.scalar(factor)?))
            }
            "stack" => Request::of_matrix(Operation::Stack { is_beside: flag("beside")? }),
            "slice" => {
                let [rows, cols] = [self.choice("rows", "drop_rows")?, self.choice("cols", "drop_cols")?];
                Request::of_matrix(Operation::Slice { rows, cols })
            }
            "rref" => {
                let is_trimmed = flag("trim")?;
                let both = |both: [LazyMatrix; 2]| Ok(Value::Tuple(both.map(Value::Matrix).into()));
                match flag("transform")? {
                    true => Request::new(Operation::RrefWithTransform { is_trimmed }, both),
                    false => Request::of_matrix(Operation::Rref { is_trimmed }),
                }
                .ragged_if(is_trimmed)
            }
            "basis" => Request::new(Operation::Basis, with_indices(flag("pivot_rows")?)).ragged_if(true),
            "systematic" => {
                let side = self.get("identity");
                let is_right = ["left", "right"]
                    .iter()
                    .position(|name| side.text().is_ok_and(|given| given.eq_ignore_ascii_case(name)));
                let is_identity_right = is_right.ok_or_else(|| side.refusal("left or right"))? == 1;
                Request::new(Operation::Systematic { is_identity_right }, with_indices(flag("order")?)).ragged_if(true)
            }
            "kernel" => {
                let limit = self.get("limit").optional(Argument::count)?;
                Request::of_matrix(Operation::Kernel { is_left: flag("left")?, answer: self.answer()?, limit })
                    .ragged_if(true)
            }
            "solve" => solve(self.system()?),
            "repair" => repair(flag("changes")?),
            "factor" => factor(self.get("kind").named()?),
            "verify" => Request::new(Operation::Verify { is_exact: flag("exact")? }, |verdict: Result<()>| {
                verdict.map(|()| Value::Nothing)
            }),
            "diff" => Request::of_job(diff),
            "gen" => self.generate()?,
            "moves" => self.moves()?,
            "replay" => self.replay()?,
            "enumerate" => self.enumerate()?,
            "chosen_range" => self.chosen_range()?,
            "index_of" => Request::never_brief(Operation::IndexOf, Value::Integer),
            "plot" => self.plot()?,
            "save" => {
                let path = self.get("path").optional(|path| path.read("a path"))?;
                Request::of_work(Work::Save(path, self.get("to").optional(Argument::named)?), true)
            }
            other => unreachable!("the Python half calls no operation {other}"),
        })
    }

    fn invert(&self) -> Result<Request> {
        let method = self.limits.settings.method.unwrap_or(Method::Auto);
        let base_case = self.get("base_case").optional(|size| size.count_within(1, usize::MAX))?;
        Ok(Request::of_matrix(Operation::Invert { method, base_case }))
    }

    /// Reads which rows or columns are kept or dropped. Each argument is an array of pairs, which are the ends of ranges.
    fn choice(&self, kept: &'static str, dropped: &'static str) -> Result<Choice> {
        let ranges = |argument: &Argument<'_, '_>| -> Result<Vec<Range<usize>>> {
            let ends: rust_numpy::PyReadonlyArray2<'_, u64> = argument.read("numbers from 0 up")?;
            Ok(ends.as_array().rows().into_iter().map(|ends| ends[0] as usize..ends[1] as usize).collect())
        };
        match (self.get(kept).optional(ranges)?, self.get(dropped).optional(ranges)?) {
            (Some(_), Some(_)) => Err(Error::input(format!("give only one of `{kept}` and `{dropped}`"))),
            (Some(kept), None) => Ok(Choice::Keep(kept)),
            (None, dropped) => Ok(Choice::Drop(dropped.unwrap_or_default())),
        }
    }

    fn generate(&self) -> Result<Request> {
        let (rows, cols) = self.get("size").size()?;
        let spec = GenSpec {
            field: Field::GF2,
            kind: self.get("kind").named()?,
            rows,
            cols,
            rank: self.get("rank").optional(Argument::count)?,
            density: self.get("density").optional(|density| density.number_up_to(1.0))?,
            seed: self.get("seed").read("a whole number from 0 to 2^64 - 1")?,
        };
        Ok(Request::never_brief(Operation::Generate(self.arrays.domain(), spec), Value::Matrix))
    }

    fn moves(&self) -> Result<Request> {
        let usual = self.get("optimize").flag()?.then_some(ops::USUAL_SEARCH_SECONDS);
        let search_time = self.get("seconds").optional(Argument::seconds)?.or(usual).map(Duration::from_secs_f64);
        let may_swap = self.get("free_permutation").flag()?;
        Ok(Request::never_brief(Operation::Moves { search_time, may_swap }, |moves: ops::Moves| {
            Value::Moves(moves.into())
        }))
    }

    fn replay(&self) -> Result<Request> {
        let (name, text): (String, Vec<u8>) = self.get("moves").read("a list of moves")?;
        let (field, size) = (self.field.spec.clone(), self.get("size").optional(Argument::count)?);
        let replay = Request::open_ended(move |all, runner| {
            let list = MoveList::open(runner.session(None)?.open_in_memory(&name, &text)?)?;
            Ok(ops::replay(list, all.first(), &field, size)?.map(Value::Matrix))
        });
        Ok(replay.ragged_if(false))
    }

    /// The first index that the arguments of `enumerate` choose, and the one past the last.
    fn chosen_range(&self) -> Result<Request> {
        let [start, limit, shard, shards] =
            ["start", "limit", "shard", "shards"].map(|name| self.get(name).optional(Argument::index));
        let shard = shard?.zip(shards?);
        if shard.as_ref().is_some_and(|(shard, shards)| shard >= shards) {
            return Err(Error::input("`shard` takes (I, K), with I from 0 to K - 1"));
        }
        let (group, start, limit) = (self.group()?, start?, limit?);
        Ok(Request::open_ended(move |_, _| {
            let Range { start, end } = ops::chosen_range(&group, &start, &limit, &shard)?;
            Ok(Job::in_one_pass(group.field(), |_| Ok(Value::Tuple([start, end].map(Value::Integer).into()))))
        }))
    }

    /// Some consecutive matrices of the group, as JSON.
    fn enumerate(&self) -> Result<Request> {
        let (group, start, count): (Group, UBig, usize) =
            (self.group()?, self.get("start").index()?, self.get("limit").count()?);
        Ok(Request::open_ended(move |_, _| {
            Ok(ops::enumerate(group.clone(), start.clone(), count as u128).then(|list, _| {
                let mut text = Vec::new();
                list(&mut text).map_err(|error| Error::io("list the matrices", &error))?;
                Ok(Value::Bytes(text))
            }))
        }))
    }

    fn plot(&self) -> Result<Request> {
        let pixels = self.get("pixels").count()?;
        let path: Option<PathBuf> = self.get("output").optional(|path| path.read("a path"))?;
        Ok(Request::open_ended(move |all, runner| {
            let target = path.as_deref().map(|path| runner.session(None)?.create(path)).transpose()?;
            Ok(ops::plot(&all[0], pixels, Vec::new(), "the picture".into())?.then(|png, _| {
                target.map(|target| target.publish_with(&png)).transpose()?;
                Ok(Value::Bytes(png))
            }))
        }))
    }
}

fn rank_profile(domain: Domain) -> Request {
    Request::new(Operation::Rank { wants_profile: true }, move |found: Rank| match found.profile {
        Some(profile) => Ok(Value::Tuple(profile.map(Value::Indices).into())),
        None => Err(Error::input(format!(
            "over {} a matrix has no rank profile; only finite fields and Q do",
            domain.full_name()
        ))),
    })
}

/// The operands are A and B, or the three factors of A and B.
fn solve(system: System) -> Request {
    let request = Request::of_job(move |all| {
        let operation = if all.len() == 2 { Operation::Solve(system) } else { Operation::SolveWithFactors(system) };
        Ok(operation.job(all)?.map(move |solution: Solution| {
            let x = Value::Matrix(solution.matrix);
            let count = solution.free_variables.map_or(Value::Nothing, Value::Count);
            if system.counts_free_variables { Value::Tuple(vec![x, count]) } else { x }
        }))
    });
    Request { lent_work: Operation::Solve(system).lent_work(), ..request }
}

fn repair(wants_changes: bool) -> Request {
    let value = move |repaired: Repaired| {
        let matrix = Value::Matrix(repaired.matrix.clone());
        if !wants_changes {
            return Ok(matrix);
        }
        let change = |(row, col, old, new)| {
            Value::Tuple(vec![Value::Count(row), Value::Count(col), Value::Entry(old), Value::Entry(new)])
        };
        let changes = repaired.changes().map(|found| found.map(change)).collect::<Result<_>>()?;
        Ok(Value::Tuple(vec![matrix, Value::Tuple(changes)]))
    };
    Request::new(Operation::Repair, value).ragged_if(wants_changes)
}

/// Asks for a factorisation, which gives the factors, their letters and the rank.
fn factor(kind: Factorisation) -> Request {
    let value = move |factors: Factors<LazyMatrix>| {
        let matrices = Value::Tuple(factors.matrices.into_iter().map(Value::Matrix).collect());
        let rank = factors.rank.map_or(Value::Nothing, Value::Count);
        Ok(Value::Tuple(vec![matrices, Value::Bytes(kind.letters().into()), rank]))
    };
    Request::new(Operation::Factor(kind), value).ragged_if(true)
}

fn diff(all: &[LazyMatrix]) -> Result<Job<Value>> {
    if all[0].shape() != all[1].shape() {
        let [a, b] = [0, 1].map(|index| format_shape(all[index].shape()));
        return Err(Error::no_answer(format!("the shapes differ: a is {a}, and b is {b}")));
    }
    let job = Operation::Diff.job::<Option<Difference>>(all)?;
    Ok(job.then(|difference, _| difference.map_or(Ok(Value::Nothing), |found| Err(found.as_error("a", "b")))))
}
