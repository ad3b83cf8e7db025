//! Matrices in the brackets of Python, JSON, NumPy, NTL, Sage, Magma, MATLAB, Mathematica, PARI and GAP.
//!
//! The text is read twice, since what follows the last bracket can name the field, and what follows the first row
//! decides whether a line break ends one.

use super::surroundings::{Side, Surroundings};
use super::tokens::{Opening, Token, scan};
use crate::error::{Error, Result, quoted};
use crate::field::{Field, FieldSpec, Ring};
use crate::formats::gap::{self, Elements, Span};
use crate::formats::scanner::Scanner;
use crate::formats::values::{Values, not_a_number};
use crate::store::{FlatWriter, Loaded, Workspace};

/// What the first reading found.
pub(in crate::formats) struct Survey {
    opening: Opening,
    /// Whether there is one pair of brackets, in which lines are rows, as in MATLAB.
    lines_are_rows: bool,
    around: Surroundings,
    /// Whether the entries, read as bits, could be runs such as `0110`.
    looks_packed: bool,
    /// The fields of the elements that name theirs, as GAP's and PARI's do.
    pub(in crate::formats) span: Option<Span>,
    pub(in crate::formats) is_gap: bool,
}

impl Survey {
    pub(in crate::formats) fn field(&self) -> &FieldSpec {
        &self.around.field
    }

    pub(in crate::formats) fn likely_ring(&self) -> Option<Ring> {
        self.around.likely_ring
    }
}

pub(in crate::formats) fn survey(scanner: &mut Scanner, opening: Opening) -> Result<Survey> {
    let (mut span, mut pairs, mut semicolons, mut is_all_bits, mut has_runs) = (None, 0, 0, true, false);
    let (mut entries, mut continued_after, mut universe, mut has_residues) = (0_u64, None, None, false);
    let (before, after) = scan(scanner, opening, |token| {
        match token {
            Token::Entry(word) => {
                (is_all_bits, has_runs) =
                    (is_all_bits && word.iter().all(|byte| b"01".contains(byte)), has_runs || word.len() > 1);
                (entries, has_residues) = (entries + 1, has_residues || word.starts_with(b"Mod("));
                gap::widen(&mut span, word)?;
            }
            Token::Close => pairs += 1,
            Token::Semicolon => semicolons += 1,
            Token::Continuation => continued_after = continued_after.or(Some(entries)),
            Token::Universe(ring) if *universe.get_or_insert_with(|| ring.to_vec()) != ring => {
                return Err(Error::input("this row names another ring than the first; name one"));
            }
            Token::LineEnd | Token::Rule | Token::Universe(_) => {}
        }
        Ok(())
    })?;
    if pairs > 1 && semicolons > 0 && !(pairs - 1..=pairs).contains(&semicolons) {
        return Err(
            scanner.error("brackets and semicolons both end rows, as in a block matrix or two matrices; use one kind")
        );
    }
    // NumPy abridges a vector to three entries at each end, and may break the line after the dots.
    if (entries, continued_after, semicolons) == (6, Some(3), 0) {
        return Err(scanner.located(not_a_number("...")));
    }
    let universe = universe.map(|ring| String::from_utf8_lossy(&ring).into_owned());
    let around = Surroundings::of(&before, &after, universe.as_deref()).map_err(|error| scanner.located(error))?;
    if let Some(factor) = &around.factor {
        gap::widen(&mut span, factor.as_bytes()).map_err(|error| scanner.located(error))?;
    }
    let is_gap =
        span.is_some() && !has_residues && around.factor.as_ref().is_none_or(|scalar| !scalar.starts_with("Mod("));
    Ok(Survey { opening, lines_are_rows: pairs == 1, around, looks_packed: is_all_bits && has_runs, span, is_gap })
}

pub(in crate::formats) fn read(
    scanner: &mut Scanner,
    survey: &Survey,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    if survey.looks_packed && values.field == Field::GF2 {
        return Err(Error::input(
            "runs of 0 and 1 in brackets could be packed bits or numbers; remove the brackets, or put blanks between the bits",
        ));
    }
    let (mut flat, around) = (FlatWriter::new(workspace, values.field), &survey.around);
    let mut elements = survey.span.map(|_| Elements::new(values.field, around.factor.as_deref())).transpose()?;
    let could_be_reduced = around.reduces_integers && around.field.order().is_some() && elements.is_none();
    let (mut rows, mut cols, mut width, mut is_rule) = (0, 0, 0, false);
    scan(scanner, survey.opening, |token| match token {
        Token::Entry(word) => {
            width += 1;
            let value = elements.as_mut().map_or_else(|| values.of_word(word), |elements| elements.of_word(word))?;
            if could_be_reduced && value >= values.field.characteristic() {
                return Err(Error::input(format!(
                    "{} is an integer to reduce in Sage and Magma, but could number an element of {}; for the latter, keep only the brackets and give --field",
                    quoted(&String::from_utf8_lossy(word)),
                    values.field
                )));
            }
            flat.extend(&[value])
        }
        Token::Continuation | Token::Universe(_) => Ok(()),
        Token::Rule => {
            is_rule = true;
            Ok(())
        }
        Token::LineEnd if !survey.lines_are_rows || !around.shape.is_empty() => Ok(()),
        // Only a pair of brackets of its own makes an empty row.
        _ if width == 0
            && (survey.lines_are_rows || !matches!(token, Token::Close) || std::mem::take(&mut is_rule)) =>
        {
            Ok(())
        }
        _ if rows > 0 && width != cols => Err(Error::input(format!(
            "this row has {width} entries, but the first has {cols}; all rows need the same number"
        ))),
        _ => {
            (rows, cols, width) = (rows + 1, width, 0);
            Ok(())
        }
    })?;
    let declared = match around.shape[..] {
        [] if around.hints_at_shape && survey.lines_are_rows => {
            return Err(Error::input("a flat list follows what may be its shape; put each row in brackets of its own"));
        }
        [] => return flat.finish(rows, cols),
        [side] => match (around.lone_side, flat.len().checked_div(side).unwrap_or(0)) {
            (Side::Either, _) if rows > 1 && (side == rows || side == cols) => (rows, cols),
            (Side::Either, other) if other != side && other * side == flat.len() => {
                return Err(scanner.error(format_args!(
                    "the call gives a {side}x{other} matrix in Sage, but a {other}x{side} one in Magma; write both sides in it"
                )));
            }
            (Side::Cols, other) => (other, side),
            (_, other) => (side, other),
        },
        [.., rows, cols] => (rows, cols),
    };
    if declared.0.checked_mul(declared.1) != Some(flat.len()) || rows > 1 && declared != (rows, cols) {
        return Err(scanner.error(format_args!(
            "the call asks for {}x{}, but its brackets hold {rows}x{cols} entries",
            declared.0, declared.1
        )));
    }
    let (rows, cols) = crate::formats::check_dimensions(declared.0 as u64, declared.1 as u64)?;
    flat.finish(rows, cols)
}
