//! The values that flags take.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::error::Front;
use crate::formats::{Format, Picks};
use crate::named::Named;

/// What `--to` takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Written {
    Matrix(Format),
    Qasm,
}

fn possible_values<T: Named>(is_offered: fn(T) -> bool) -> impl Iterator<Item = PossibleValue> {
    let offered = T::VARIANTS.iter().filter(move |variant| is_offered(variant.value));
    offered.map(|variant| PossibleValue::new(variant.names[0]).aliases(&variant.names[1..]).help(variant.help.trim()))
}

pub(super) fn named<T: Named + Send + Sync>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(possible_values::<T>(|_| true))
        .map(|name| T::from_name(&name).expect("clap has checked it"))
}

pub(super) fn written() -> impl TypedValueParser<Value = Written> {
    let qasm = PossibleValue::new("qasm").help("A circuit in OpenQASM 2, for `moves`");
    PossibleValuesParser::new(possible_values(Format::is_written).chain([qasm]))
        .map(|name| Format::from_name(&name).map_or(Written::Qasm, Written::Matrix))
}

/// `None` stands for `auto`.
#[derive(Clone, Copy, Debug)]
pub(super) struct BaseCase(pub(super) Option<usize>);

pub(super) fn parse_base_case(text: &str) -> Result<BaseCase, String> {
    match text.parse() {
        Ok(size @ 1..) => Ok(BaseCase(Some(size))),
        _ if text.eq_ignore_ascii_case("auto") => Ok(BaseCase(None)),
        _ => Err("write a size from 1 up, or auto".into()),
    }
}

pub(super) fn parse_index(text: &str) -> Result<UBig, String> {
    text.trim().parse().map_err(|_| "write a whole number from 0 up, in decimal digits".into())
}

pub(super) fn parse_tolerance(text: &str) -> Result<RBig, String> {
    crate::formats::rational(text)
        .ok()
        .filter(|value| *value >= RBig::ZERO)
        .ok_or_else(|| "write a number from 0 up, like 1e-9".into())
}

/// `I/K`.
pub(super) fn parse_shard(text: &str) -> Result<(UBig, UBig), String> {
    match text.split_once('/').map(|(shard, count)| (parse_index(shard), parse_index(count))) {
        Some((Ok(shard), Ok(count))) if shard < count => Ok((shard, count)),
        _ => Err("write I/K with I from 0 to K - 1, like 0/4".into()),
    }
}

pub(super) fn parse_seconds(text: &str) -> Result<f64, String> {
    text.trim_end_matches('s')
        .parse()
        .ok()
        .filter(|seconds| (0.0..=1e12).contains(seconds))
        .ok_or_else(|| "write a number of seconds, like 60".into())
}

pub(super) fn parse_density(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|density| (0.0..=1.0).contains(density))
        .ok_or_else(|| "write a number from 0 to 1, like 0.01".into())
}

/// Rows or columns.
#[derive(Clone, Debug)]
pub(super) enum PickList {
    Given(Picks),
    InFile(PathBuf),
}

pub(super) fn parse_picks(text: &str) -> Result<PickList, String> {
    match text.strip_prefix('@') {
        Some(path) => Ok(PickList::InFile(path.into())),
        None => Picks::parse(text).map(PickList::Given).map_err(|error| error.worded(Front::Command)),
    }
}
