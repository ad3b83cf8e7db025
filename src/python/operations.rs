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
use crate::ops::{self, Answer, Choice, Factorisation, GenSpec, Group, Method, MoveList, System};
use crate::session::{Job, Session};
use crate::shapes::format_shape;
use crate::store::{AnyMatrix, LazyMatrix};

type OfMatrices = dyn Fn(&[AnyMatrix]) -> Result<Job<Value>> + Send + Sync;
type InSession = dyn Fn(&[AnyMatrix], &Session) -> Result<Job<Value>> + Send + Sync;
type Shortcut = fn(Field, &[AnyMatrix]) -> Option<Result<Value>>;

pub(super) enum Work {
    /// Its time depends on the size of the operands alone.
    OfMatrices(Box<OfMatrices>),
    InSession(Box<InSession>),
    /// The first operand goes to a file, or without one to bytes.
    Save(Option<PathBuf>, Option<Format>),
}

pub(super) struct Operation {
    pub(super) work: Work,
    /// The way through `ops::direct`, if there is one.
    pub(super) shortcut: Option<Shortcut>,
    /// Whether the shape of the result depends on the entries, so that the results of a stack make no array.
    pub(super) is_ragged: bool,
    /// Whether a sparse operand over Q may stay a list.
    pub(super) takes_a_list: bool,
}

impl Operation {
    fn of_work(work: Work) -> Self {
        Self { work, shortcut: None, is_ragged: false, takes_a_list: false }
    }

    fn new<T: 'static>(
        job: impl Fn(&[AnyMatrix]) -> Result<Job<T>> + Send + Sync + 'static,
        value: impl Fn(T) -> Value + Copy + Send + Sync + 'static,
    ) -> Self {
        Self::of_work(Work::OfMatrices(Box::new(move |operands| Ok(job(operands)?.map(value)))))
    }

    fn of_matrix(job: impl Fn(&[AnyMatrix]) -> Result<Job<AnyMatrix>> + Send + Sync + 'static) -> Self {
        Self::new(job, Value::Matrix)
    }

    fn in_session(job: impl Fn(&[AnyMatrix], &Session) -> Result<Job<Value>> + Send + Sync + 'static) -> Self {
        Self::of_work(Work::InSession(Box::new(job))).ragged_if(true)
    }

    fn ragged_if(self, is_ragged: bool) -> Self {
        Self { is_ragged, ..self }
    }

    fn or_directly(self, shortcut: Shortcut) -> Self {
        Self { shortcut: Some(shortcut), ..self }
    }
}

/// The entries of a matrix over a finite field, if they lie in memory.
macro_rules! view {
    ($matrix:expr) => {
        if let AnyMatrix::Finite(matrix) = $matrix { matrix.view()? } else { return None }
    };
}

fn resident(field: Field) -> impl Fn(crate::dense::Block) -> Value {
    move |block| Value::Matrix(AnyMatrix::Finite(LazyMatrix::resident(field, block, None)))
}

fn vector(entries: Vec<Scalar>) -> Value {
    Value::Vector(entries[0].domain(), entries)
}

/// A matrix, with some numbers of rows or columns if those are wanted.
fn with_indices(is_wanted: bool) -> impl Fn((AnyMatrix, Selection)) -> Value + Copy {
    move |(matrix, indices)| match is_wanted {
        true => Value::Tuple(vec![Value::Matrix(matrix), Value::Indices(indices.iter().collect())]),
        false => Value::Matrix(matrix),
    }
}

/// The arguments of one call, which the Python half gives all of.
pub(super) struct Arguments<'a, 'py> {
    pub(super) values: &'a Bound<'py, PyDict>,
    pub(super) field: &'a FieldName,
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

    pub(super) fn operation(&self, name: &str) -> PyResult<Operation> {
        let flag = |name| self.get(name).flag();
        Ok(match name {
            "convert" => Operation::of_matrix(|all| ops::convert(&all[0])),
            "transpose" => Operation::of_matrix(|all| ops::transpose(&all[0])),
            "adjugate" => Operation::of_matrix(|all| ops::adjugate(&all[0])),
            "pinv" => Operation::of_matrix(|all| ops::pseudoinverse(&all[0])),
            "add" => Operation::of_matrix(|all| ops::add(&all[0], &all[1])),
            "sub" => Operation::of_matrix(|all| ops::subtract(&all[0], &all[1])),
            "kron" => Operation::of_matrix(|all| ops::kronecker(&all[0], &all[1])),
            "intersect" => Operation::of_matrix(|all| ops::intersect(&all[0], &all[1])).ragged_if(true),
            "negate" => Operation::of_matrix(|all| ops::scale(&all[0], &Scalar::one(all[0].domain()).negated())),
            "trace" => Operation::new(|all| ops::trace(&all[0]), Value::Entry),
            "charpoly" => Operation::new(|all| ops::characteristic_polynomial(&all[0]), vector),
            "minpoly" => Operation::new(|all| ops::minimal_polynomial(&all[0]), vector).ragged_if(true),
            "mul" => Operation::of_matrix(ops::multiply).or_directly(|field, all| {
                let [a, b] = all else { return None };
                Some(ops::direct::multiply(field, view!(a), view!(b))?.map(resident(field)))
            }),
            "det" => Operation::new(|all| ops::determinant(&all[0]), Value::Entry).or_directly(|field, all| {
                Some(
                    ops::direct::determinant(field, view!(&all[0]))?
                        .map(|value| Value::Entry(Scalar::Finite(field, value))),
                )
            }),
            "rank" => {
                let operation = Operation::new(|all| ops::rank(&all[0], false), |found| Value::Count(found.rank));
                Operation { takes_a_list: true, ..operation }
                    .or_directly(|field, all| Some(ops::direct::rank(field, view!(&all[0]))?.map(Value::Count)))
            }
            "rank_profile" => Operation { takes_a_list: true, is_ragged: true, ..rank_profile() },
            "invert" => self.invert()?,
            "pow" => {
                let exponent = self.get("k").read("a whole number of up to 127 bits")?;
                Operation::of_matrix(move |all| ops::power(&all[0], exponent))
            }
            "scale" => {
                let factor = super::numbers::numeral_of(&self.get("factor").value)??;
                let factor = ArrayReader::over(self.field.domain()?).scalar(factor)?;
                Operation::of_matrix(move |all| ops::scale(&all[0], &factor))
            }
            "stack" => {
                let is_beside = flag("beside")?;
                Operation::of_matrix(move |all| ops::stack(all, is_beside))
            }
            "slice" => {
                let [rows, cols] = [self.choice("rows", "drop_rows")?, self.choice("cols", "drop_cols")?];
                Operation::of_matrix(move |all| ops::slice(&all[0], rows.clone(), cols.clone()))
            }
            "rref" => {
                let is_trimmed = flag("trim")?;
                let both = |both: [AnyMatrix; 2]| Value::Tuple(both.map(Value::Matrix).into());
                match flag("transform")? {
                    true => Operation::new(move |all| ops::rref_with_transform(&all[0], is_trimmed), both),
                    false => Operation::of_matrix(move |all| ops::rref(&all[0], is_trimmed)),
                }
                .ragged_if(is_trimmed)
            }
            "basis" => {
                Operation::new(|all| ops::basis(&all[0], all.get(1)), with_indices(flag("pivot_rows")?)).ragged_if(true)
            }
            "systematic" => {
                let side = self.get("identity");
                let is_right = ["left", "right"]
                    .iter()
                    .position(|name| side.text().is_ok_and(|given| given.eq_ignore_ascii_case(name)));
                let is_right = is_right.ok_or_else(|| side.refusal("left or right"))? == 1;
                Operation::new(move |all| ops::systematic(&all[0], is_right), with_indices(flag("order")?))
                    .ragged_if(true)
            }
            "kernel" => {
                let (is_left, answer, limit) =
                    (flag("left")?, self.answer()?, self.get("limit").optional(Argument::count)?);
                if limit.is_some() && answer != Answer::Any {
                    return Err(Error::input("--limit goes with any=True").into());
                }
                Operation::of_matrix(move |all| ops::kernel(&all[0], is_left, answer, limit)).ragged_if(true)
            }
            "solve" => solve(self.system()?),
            "repair" => repair(flag("changes")?),
            "factor" => factor(self.get("kind").named()?),
            "verify" => {
                let is_exact = flag("exact")?;
                let check = move |all: &[AnyMatrix]| {
                    Ok(ops::verify(&all[0], &all[1], all.get(2), is_exact)?.then(|verdict, _| verdict))
                };
                Operation::new(check, |()| Value::Nothing)
            }
            "diff" => Operation::new(diff, |()| Value::Nothing),
            "gen" => self.generate()?,
            "moves" => self.moves()?,
            "replay" => self.replay()?,
            "enumerate" => self.enumerate()?,
            "chosen_range" => self.chosen_range()?,
            "index_of" => Operation::in_session(|all, _| Ok(ops::index_of(&all[0])?.map(Value::Integer))),
            "plot" => self.plot()?,
            "save" => {
                let path = self.get("path").optional(|path| path.read("a path"))?;
                Operation::of_work(Work::Save(path, self.get("to").optional(Argument::named)?))
            }
            other => unreachable!("the Python half calls no operation {other}"),
        })
    }

    fn invert(&self) -> Result<Operation> {
        let method = self.limits.settings.method.unwrap_or(Method::Auto);
        let base_case = self.get("base_case").optional(|size| size.count_within(1, usize::MAX))?;
        let operation = Operation::of_matrix(move |all| ops::invert(&all[0], method, base_case));
        Ok(match base_case {
            // It would stay in force for later jobs of an engine that is kept.
            Some(_) => {
                Operation::in_session(move |all, _| Ok(ops::invert(&all[0], method, base_case)?.map(Value::Matrix)))
                    .ragged_if(false)
            }
            None => operation
                .or_directly(|field, all| Some(ops::direct::invert(field, view!(&all[0]))?.map(resident(field)))),
        })
    }

    /// Each of the two is an array of pairs, which are the ends of ranges.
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

    fn generate(&self) -> Result<Operation> {
        let domain = self.field.domain()?.unwrap_or(Domain::GF2);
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
        Ok(Operation::in_session(move |_, _| Ok(ops::generate(domain, spec)?.map(Value::Matrix))))
    }

    fn moves(&self) -> Result<Operation> {
        let usual = self.get("optimize").flag()?.then_some(ops::USUAL_SEARCH_SECONDS);
        let time = self.get("seconds").optional(Argument::seconds)?.or(usual).map(Duration::from_secs_f64);
        let may_swap = self.get("free_permutation").flag()?;
        Ok(Operation::in_session(move |all, _| {
            Ok(ops::moves(&all[0], time, may_swap)?.map(|moves| Value::Moves(moves.into())))
        }))
    }

    fn replay(&self) -> Result<Operation> {
        let (name, text): (String, Vec<u8>) = self.get("moves").read("a list of moves")?;
        let (field, size) = (self.field.spec.clone(), self.get("size").optional(Argument::count)?);
        let replay = Operation::in_session(move |all, session| {
            let list = MoveList::open(session.open_in_memory(&name, &text)?)?;
            Ok(ops::replay(list, all.first(), &field, size)?.map(Value::Matrix))
        });
        Ok(replay.ragged_if(false))
    }

    /// The first index that the arguments of `enumerate` choose, and the one past the last.
    fn chosen_range(&self) -> Result<Operation> {
        let [start, limit, shard, shards] =
            ["start", "limit", "shard", "shards"].map(|name| self.get(name).optional(Argument::index));
        let shard = shard?.zip(shards?);
        if shard.as_ref().is_some_and(|(shard, shards)| shard >= shards) {
            return Err(Error::input("`shard` takes (I, K), with I from 0 to K - 1"));
        }
        let (group, start, limit) = (self.group()?, start?, limit?);
        Ok(Operation::in_session(move |_, _| {
            let Range { start, end } = ops::chosen_range(&group, &start, &limit, &shard)?;
            Ok(Job::in_one_pass("count", group.field(), |_| Ok(Value::Tuple([start, end].map(Value::Integer).into()))))
        }))
    }

    /// Some consecutive matrices of the group, as JSON.
    fn enumerate(&self) -> Result<Operation> {
        let (group, start, count): (Group, UBig, usize) =
            (self.group()?, self.get("start").index()?, self.get("limit").count()?);
        Ok(Operation::in_session(move |_, _| {
            Ok(ops::enumerate(group.clone(), start.clone(), count as u128).then(|list, _| {
                let mut text = Vec::new();
                list(&mut text).map_err(|error| Error::io("list the matrices", &error))?;
                Ok(Value::Bytes(text))
            }))
        }))
    }

    fn plot(&self) -> Result<Operation> {
        let pixels = self.get("pixels").count()?;
        let path: Option<PathBuf> = self.get("output").optional(|path| path.read("a path"))?;
        Ok(Operation::in_session(move |all, session| {
            let target = path.as_deref().map(|path| session.create(path)).transpose()?;
            Ok(ops::plot(&all[0], pixels, Vec::new(), "the picture".into())?.then(|png, _| {
                target.map(|target| target.publish_with(&png)).transpose()?;
                Ok(Value::Bytes(png))
            }))
        }))
    }
}

fn rank_profile() -> Operation {
    let profile = |all: &[AnyMatrix]| {
        let domain = all[0].domain().full_name();
        let missing =
            move || Error::input(format!("over {domain} a matrix has no rank profile; only finite fields and Q do"));
        Ok(ops::rank(&all[0], true)?.then(|found, _| found.profile.ok_or_else(missing)))
    };
    Operation::new(profile, |profile| Value::Tuple(profile.map(Value::Indices).into()))
}

/// The operands are A and B, or the three factors of A and B.
fn solve(system: System) -> Operation {
    let solve = move |all: &[AnyMatrix]| match all {
        [p, l, u, b] => ops::solve_with_factors([p, l, u], b, system),
        _ => ops::solve(&all[0], &all[1], system),
    };
    Operation::new(solve, move |solution| {
        let x = Value::Matrix(solution.matrix);
        let count = solution.free_variables.map_or(Value::Nothing, Value::Count);
        if system.counts_free_variables { Value::Tuple(vec![x, count]) } else { x }
    })
}

fn repair(wants_changes: bool) -> Operation {
    let repair = move |all: &[AnyMatrix]| {
        Ok(ops::repair(&all[0])?.then(move |repaired, _| {
            let matrix = Value::Matrix(repaired.matrix.clone());
            if !wants_changes {
                return Ok(matrix);
            }
            let change = |(row, col, old, new)| {
                Value::Tuple(vec![Value::Count(row), Value::Count(col), Value::Entry(old), Value::Entry(new)])
            };
            let changes = repaired.changes().map(|found| found.map(change)).collect::<Result<_>>()?;
            Ok(Value::Tuple(vec![matrix, Value::Tuple(changes)]))
        }))
    };
    Operation::new(repair, |value| value).ragged_if(wants_changes)
}

/// It gives the factors, their letters and the rank.
fn factor(kind: Factorisation) -> Operation {
    let factor = Operation::new(
        move |all| ops::factor(&all[0], kind),
        move |factors| {
            let matrices = Value::Tuple(factors.matrices.into_iter().map(Value::Matrix).collect());
            Value::Tuple(vec![
                matrices,
                Value::Bytes(kind.letters().into()),
                factors.rank.map_or(Value::Nothing, Value::Count),
            ])
        },
    );
    factor.ragged_if(true)
}

fn diff(all: &[AnyMatrix]) -> Result<Job<()>> {
    if all[0].shape() != all[1].shape() {
        let [a, b] = [0, 1].map(|index| format_shape(all[index].shape()));
        return Err(Error::no_answer(format!("the shapes differ: a is {a}, and b is {b}")));
    }
    Ok(ops::first_difference(&all[0], &all[1])?
        .then(|difference, _| difference.map_or(Ok(()), |found| Err(found.as_error("a", "b")))))
}
