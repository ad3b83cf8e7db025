//! The operations by name: which of `ops` each calls, with which arguments, and what it gives.

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use dashu_int::UBig;
use pyo3::prelude::*;

use super::arguments::Argument;
use super::request::{Arguments, Request, Work};
use super::value::Value;
use crate::dense::Selection;
use crate::domain::{Domain, Field, Scalar};
use crate::error::{Error, Result};
use crate::ops::{
    self, Answer, Choice, Difference, Distance, DistanceSearch, Factorisation, Factors, GenSpec, Group, MoveList,
    Operation, Rank, Repaired,
};
use crate::session::Job;
use crate::shapes::format_shape;
use crate::store::{LazyMatrix, require_host_memory};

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

impl Arguments<'_, '_> {
    fn group(&self) -> Result<Group> {
        Group::new(self.field.spec.resolve()?.unwrap_or(Field::GF2), self.get("size").count()?)
    }

    pub(super) fn request(&self, name: &str) -> PyResult<Request> {
        let flag = |name| self.flag(name);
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
            "rref" => self.rref()?,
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
                Request::of_matrix(Operation::Kernel {
                    is_left: flag("left")?,
                    answer: Answer::any_if(flag("any")?),
                    limit,
                })
                .ragged_if(true)
            }
            "solve" => self.solve()?,
            "distance" => self.distance()?,
            "row_weights" => Request::new(Operation::RowWeights, |weights| Ok(Value::Counts(weights))),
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

    fn distance(&self) -> Result<Request> {
        let search = DistanceSearch {
            is_of_checks: self.flag("checks")?,
            is_exact: self.flag("exact")?,
            trials: self.get("trials").optional(|trials| Ok(trials.count_within(1, usize::MAX)? as u64))?,
            time: self.get("seconds").optional(Argument::seconds)?.map(Duration::from_secs_f64),
            until: self.get("until").optional(Argument::count)?,
            seed: self.get("seed").read("a whole number from 0 to 2^64 - 1")?,
        };
        Ok(Request::never_brief(Operation::Distance(search), |found: Distance| {
            let Distance { word, support, is_exact, trials } = found;
            Value::Tuple(vec![
                Value::Matrix(word),
                Value::Indices(support),
                Value::Flag(is_exact),
                Value::Count(trials as usize),
            ])
        }))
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
        let usual = self.flag("optimize")?.then_some(ops::USUAL_SEARCH_SECONDS);
        let search_time = self.get("seconds").optional(Argument::seconds)?.or(usual).map(Duration::from_secs_f64);
        let may_swap = self.flag("free_permutation")?;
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
