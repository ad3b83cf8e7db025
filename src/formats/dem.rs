//! Stim's detector error model: a row for each detector or observable, and a column for each `error`.
//!
//! No block is unrolled. The first pass finds how far one round of each block moves the columns and the detectors,
//! and the second puts each entry at all its places at once.

use super::common::{Context, Input, Scanner, data_lines, is_blank, members};
use crate::domain::Field;
use crate::error::{Error, Result, quoted};
use crate::store::{Loaded, MAX_DIMENSION, Sorter};

const MAX_DEPTH: usize = 64;
const MAX_BLOCKS: usize = 1 << 16;
const MAX_TARGETS: u64 = 1 << 30;
const NAMES: [&str; 5] = ["error", "detector", "logical_observable", "shift_detectors", "repeat"];

pub(super) fn is_model(sample: &str) -> bool {
    let is_instruction = |line: &str| {
        let line = line.trim_start().to_lowercase();
        let mut rests = NAMES.iter().filter_map(|name| Some((*name, line.strip_prefix(name)?)));
        rests.any(|(name, rest)| match (name, rest.trim_start().as_bytes()) {
            ("repeat", _) => rest.ends_with('{'),
            ("shift_detectors", _) | (_, [b'd' | b'l', b'0'..=b'9', ..]) => true,
            _ => rest.starts_with(['(', '[']),
        })
    };
    data_lines(sample).next().is_some_and(|(_, line)| is_instruction(line))
}

enum Event {
    /// A row that the present error flips.
    Flip(u64),
    ErrorEnd,
    /// A row that exists.
    Declare(u64),
    Shift(u64),
    Open(u64),
    Close,
}

/// Consumes a tag or the arguments, if they come next.
fn skip_enclosed(scanner: &mut Scanner, open: &str, close: &str) -> Result<()> {
    if scanner.take(open)? {
        scanner.word_until(|byte| byte == close.as_bytes()[0])?;
        if !scanner.take(close)? {
            return Err(Error::input(format!("`{open}` is not closed in this line")));
        }
    }
    Ok(())
}

/// `letter` starts the targets that are rows.
fn walk(scanner: &mut Scanner, letter: u8, mut visit: impl FnMut(Event) -> Result<()>) -> Result<()> {
    while scanner.skip_space(b"#")?.is_some() {
        if scanner.take("}")? {
            visit(Event::Close)?;
            continue;
        }
        let word = scanner.word_until(|byte| is_blank(byte) || b"[(#".contains(&byte))?;
        let name = *NAMES.iter().find(|name| word.eq_ignore_ascii_case(name.as_bytes())).ok_or_else(|| {
            let word = quoted(&String::from_utf8_lossy(word));
            Error::input(format!(
                "{word} is no instruction of a detector error model; for a circuit, run `stim analyze_errors` first"
            ))
        })?;
        skip_enclosed(scanner, "[", "]")?;
        scanner.skip_while(is_blank)?;
        skip_enclosed(scanner, "(", ")")?;
        let mut counts = 0;
        while !scanner.is_at_line_end(b"#{")? {
            let target = scanner.word_until(|byte| is_blank(byte) || b"#{".contains(&byte))?;
            let kind = target[0].to_ascii_uppercase();
            let number = str::from_utf8(&target[usize::from(!kind.is_ascii_digit())..])
                .ok()
                .and_then(|digits| digits.parse().ok());
            match (name, kind, number) {
                ("error", b'^', _) if target.len() == 1 => {}
                ("error" | "detector", b'D', Some(_)) | ("error" | "logical_observable", b'L', Some(_))
                    if kind != letter => {}
                ("error", b'D' | b'L', Some(row)) => visit(Event::Flip(row))?,
                ("detector", b'D', Some(row)) | ("logical_observable", b'L', Some(row)) => visit(Event::Declare(row))?,
                ("shift_detectors", b'0'..=b'9', Some(shift)) => {
                    visit(Event::Shift(if letter == b'D' { shift } else { 0 }))?
                }
                ("repeat", b'0'..=b'9', Some(count)) => visit(Event::Open(count))?,
                _ => {
                    return Err(Error::input(format!(
                        "{} is no target of `{name}`",
                        quoted(&String::from_utf8_lossy(target))
                    )));
                }
            }
            counts += 1;
        }
        if scanner.take("{")? != (name == "repeat") || counts != 1 && matches!(name, "repeat" | "shift_detectors") {
            return Err(Error::input("write a block as `repeat 9 {`, and a shift as `shift_detectors 9`"));
        } else if name == "error" {
            visit(Event::ErrorEnd)?;
        }
    }
    Ok(())
}

/// What some instructions add up to.
#[derive(Clone, Copy, Default)]
struct Extent {
    errors: u64,
    shift: u64,
    rows: u64,
    targets: u64,
}

impl Extent {
    /// Appends `rounds` rounds of `block`.
    fn then(self, rounds: u64, block: Self) -> Result<Self> {
        let Some(earlier_rounds) = rounds.checked_sub(1) else { return Ok(self) };
        let after = |start: u64, rounds: u64, step: u64| start.saturating_add(rounds.saturating_mul(step));
        let last_rows =
            if block.rows > 0 { after(self.shift, earlier_rounds, block.shift).saturating_add(block.rows) } else { 0 };
        let whole = Self {
            errors: after(self.errors, rounds, block.errors),
            shift: after(self.shift, rounds, block.shift),
            rows: self.rows.max(last_rows),
            targets: after(self.targets, rounds, block.targets),
        };
        if whole.errors.max(whole.rows).max(whole.shift) > MAX_DIMENSION as u64 || whole.targets > MAX_TARGETS {
            return Err(Error::input(format!(
                "the model is beyond the limit of {MAX_DIMENSION} errors or detectors, or of {MAX_TARGETS} targets; repeat it less often"
            )));
        }
        Ok(whole)
    }
}

/// The whole model, and one round of each block, in the order in which they open.
fn measure(scanner: &mut Scanner, letter: u8) -> Result<(Extent, Vec<Extent>)> {
    let mut blocks = Vec::new();
    let mut outer: Vec<(Extent, u64, usize)> = Vec::new();
    let mut present = Extent::default();
    let none = Extent::default();
    walk(scanner, letter, |event| {
        present = match event {
            Event::Flip(row) => present.then(1, Extent { rows: row.saturating_add(1), targets: 1, ..none })?,
            Event::Declare(row) => present.then(1, Extent { rows: row.saturating_add(1), ..none })?,
            Event::ErrorEnd => present.then(1, Extent { errors: 1, ..none })?,
            Event::Shift(shift) => present.then(1, Extent { shift, ..none })?,
            Event::Open(_) if outer.len() == MAX_DEPTH || blocks.len() == MAX_BLOCKS => {
                return Err(Error::input(format!(
                    "blocks are beyond the limit of {MAX_DEPTH} deep, or of {MAX_BLOCKS} in all"
                )));
            }
            Event::Open(rounds) => {
                outer.push((present, rounds, blocks.len()));
                blocks.push(none);
                none
            }
            Event::Close => {
                let (before, rounds, number) = outer.pop().ok_or_else(|| Error::input("this brace closes no block"))?;
                blocks[number] = present;
                before.then(rounds, present)?
            }
        };
        Ok(())
    })?;
    if outer.is_empty() {
        Ok((present, blocks))
    } else {
        Err(Error::input("the text ends within a block; it may be truncated"))
    }
}

/// Puts an entry of the first round at its place in every round of the blocks around it.
fn put(sorter: &mut Sorter, row: u64, col: u64, blocks: &[(u64, Extent)]) -> Result<()> {
    let Some(((rounds, block), inner)) = blocks.split_first() else {
        return sorter.push(row as usize, col as usize, 1);
    };
    (0..*rounds).try_for_each(|round| put(sorter, row + round * block.shift, col + round * block.errors, inner))
}

pub(super) fn read(input: &mut Input, Context { options, workspace }: Context<'_>) -> Result<Loaded> {
    const MEMBERS: [&str; 2] = ["detectors", "observables"];
    let member = members::pick(&MEMBERS, options.member.as_deref().or(Some(MEMBERS[0])))?;
    let letter = b"DL"[member];
    input.evidence.note(format!("its rows are the {}", MEMBERS[member]));
    input.file()?;
    let mut scanner = input.scanner()?;
    let (whole, blocks) = measure(&mut scanner, letter).map_err(|error| scanner.located(error))?;
    let mut sorter = Sorter::new(workspace, whole.rows as usize, whole.errors as usize)?;
    let mut blocks = blocks.into_iter();
    let mut open: Vec<(u64, Extent)> = Vec::new();
    let mut starts = Vec::new();
    let mut offset = 0_u64;
    let mut col = 0_u64;
    walk(&mut input.scanner()?, letter, |event| {
        match event {
            Event::Flip(row) if open.iter().all(|&(rounds, _)| rounds > 0) => {
                put(&mut sorter, offset + row, col, &open)?
            }
            Event::Flip(_) | Event::Declare(_) => {}
            Event::ErrorEnd => col += 1,
            Event::Shift(shift) => offset += shift,
            Event::Open(rounds) => {
                open.push((rounds, blocks.next().expect("the first pass has seen it")));
                starts.push((offset, col));
            }
            Event::Close => {
                let ((rounds, block), start) = open.pop().zip(starts.pop()).expect("the first pass has matched it");
                (offset, col) = (start.0 + rounds * block.shift, start.1 + rounds * block.errors);
            }
        }
        Ok(())
    })?;
    sorter.finish(Field::GF2, &|flips| Ok(flips.iter().fold(0, |sum, flip| sum ^ flip.value)))
}
