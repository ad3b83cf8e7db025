//! Matrices in the brackets of Python, JSON, C, Rust, NumPy, NTL, Sage, Magma, MATLAB, Julia, Mathematica, PARI and GAP.
//!
//! The first pass counts the punctuation, since what follows the first row decides what the same marks mean.

use std::collections::HashSet;

use super::listing::{Filling, Item, Survey, pass};
use super::surroundings::{Language, Surroundings};
use super::tokens::{Margins, Opening, Token, find_opening, scan};
use crate::error::Result;
use crate::formats::common::{Context, Evidence, Input, Meaning, Reader, not_a_number, refuse};

const CYCLES: &str = "it is a permutation in cycles; write its matrix, as GAP's PermutationMat does";
const BLOCKS: &str = "brackets and semicolons both end rows, as in a block matrix or two matrices; use one kind";
const SIDE_BY_SIDE: &str = "brackets side by side are rows in NTL, one row in MATLAB, and may be columns in Julia; \
    write each row in brackets on a line of its own";

#[derive(Default)]
struct Punctuation {
    entries: usize,
    pairs: usize,
    /// Empty pairs in every second place, which Maple and SymPy draw between rows.
    spacers: usize,
    semicolons: usize,
    /// Those of them that are `;;`.
    doubles: usize,
    /// The entries since the last semicolon, and the most that there have been.
    run: usize,
    longest_run: usize,
    in_pair: HashSet<Vec<u8>>,
    /// Whether a pair holds a zero or one number twice, as no cycle does.
    has_no_cycle: bool,
    continued_after: Option<usize>,
    universe: Option<String>,
}

/// Which marks end a listed row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ends {
    Any,
    DoubleSemicolons,
    None,
}

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Option<Result<Reader<'a>>> {
    let opening = find_opening(input.text())?;
    Some(read(input, context, opening).map_err(|error| error.at_line(opening.line)))
}

fn read<'a>(input: &mut Input, context: Context<'a>, opening: Opening) -> Result<Reader<'a>> {
    let (mut survey, mut marks) = (Survey::default(), Punctuation::default());
    let margins = pass(input, |scanner| scan(scanner, opening, &mut |token| marks.count(token, &mut survey)))?;
    survey.around = Surroundings::of(&margins, marks.universe.as_deref().unwrap_or_default())?;
    survey.lacks_commas = !margins.has_commas && marks.semicolons == 0 && margins.gap != Some(b',');
    let (ends, filling) = marks.arrangement(&margins, &survey.around, &input.evidence)?;
    if let Some(ring) = survey.around.likely_ring {
        input.evidence.mention(opening.line, "the ring in the call", Meaning::Numbers(ring));
    }
    let lines_are_rows = marks.pairs == 1 && survey.around.shape.is_empty();
    // Only a pair of brackets of its own makes an empty row.
    let has_empty_rows =
        marks.pairs > 1 && (marks.entries == 0 || margins.is_nested || marks.pairs != 2 * marks.spacers + 1);
    let (mut has_entries, mut is_rule) = (false, false);
    survey.reader(input, context, filling, move |scanner, visit| {
        let take = &mut |token: Token<'_>| {
            let ends_row = match token {
                Token::Entry(word) => return visit(Item::Entry(word)).map(|()| has_entries = true),
                Token::Close => ends == Ends::Any && (has_entries || has_empty_rows && !is_rule),
                Token::Semicolons(count) => has_entries && (ends == Ends::Any || count == 2),
                Token::LineEnd => ends == Ends::Any && has_entries && lines_are_rows,
                _ => false,
            };
            (has_entries, is_rule) = (has_entries && !ends_row, matches!(token, Token::Rule));
            if ends_row { visit(Item::RowEnd) } else { Ok(()) }
        };
        scan(scanner, opening, take).map(drop)
    })
}

impl Punctuation {
    fn count(&mut self, token: Token<'_>, survey: &mut Survey) -> Result<()> {
        match token {
            Token::Entry(word) => {
                (self.entries, self.run) = (self.entries + 1, self.run + 1);
                self.longest_run = self.longest_run.max(self.run);
                // The start of a list is enough to tell.
                let is_seen = self.in_pair.is_empty() || !self.has_no_cycle && self.entries < 4096;
                self.has_no_cycle |=
                    is_seen && (!self.in_pair.insert(word.into()) || !(b'1'..=b'9').contains(&word[0]));
                return survey.see(Item::Entry(word));
            }
            Token::Close => {
                self.spacers += usize::from(self.in_pair.drain().count() == 0 && self.pairs % 2 == 1);
                self.pairs += 1;
            }
            Token::Semicolons(3..) => return refuse("`;;;` starts a further matrix in Julia; keep one"),
            Token::Semicolons(count) => {
                (self.semicolons, self.doubles, self.run) = (self.semicolons + 1, self.doubles + count - 1, 0)
            }
            Token::Continuation => self.continued_after = self.continued_after.or(Some(self.entries)),
            Token::Universe(ring) if *self.universe.get_or_insert_with(|| ring.into()) != ring => {
                return refuse("this row names another ring than the first; name one");
            }
            Token::LineEnd => survey.spelling.end_row(),
            Token::Rule | Token::Universe(_) => {}
        }
        if matches!(token, Token::Close | Token::Semicolons(_)) { survey.see(Item::RowEnd) } else { Ok(()) }
    }

    /// What these marks mean in the language of the text, or in all languages that have them.
    fn arrangement(&self, margins: &Margins, around: &Surroundings, evidence: &Evidence) -> Result<(Ends, Filling)> {
        let Self { entries, pairs, semicolons, .. } = *self;
        let &Margins { bracket, is_nested, has_commas, gap, is_side_by_side, .. } = margins;
        let (language, is_vector) = (around.language.unwrap_or(Language::Other), pairs == 1 && semicolons == 0);
        let has_doubles = self.doubles > 0 && language != Language::Matlab;
        let is_written = has_commas || around.language.is_some();
        let (ends, by_rows) = match language {
            _ if bracket == b'(' && !self.has_no_cycle && (gap == Some(b' ') || language == Language::Gap) => {
                refuse(CYCLES)
            }
            _ if pairs > 1 && semicolons > 0 && (!is_nested || !(pairs - 1..=pairs).contains(&semicolons)) => {
                refuse(BLOCKS)
            }
            // NumPy abridges a vector to three entries at each end, and may break the line after the dots.
            _ if (entries, self.continued_after, semicolons) == (6, Some(3), 0) => Err(not_a_number("...")),
            Language::Rust if semicolons > 0 => refuse("a semicolon repeats an entry in Rust; write them all out"),
            _ if has_doubles && pairs == 1 && self.longest_run == 1 => Ok((Ends::DoubleSemicolons, false)),
            _ if has_doubles => refuse("`;;` joins rows in Julia; write each row whole, with one semicolon after it"),
            _ if !around.shape.is_empty() || pairs == 1 && semicolons > 0 => Ok((Ends::Any, true)),
            Language::Julia if has_commas && is_side_by_side => Ok((Ends::Any, false)),
            Language::Julia if has_commas && (gap != Some(b',') || semicolons > 0) => Ok((Ends::None, false)),
            Language::SymPy if is_vector && !is_nested => Ok((Ends::None, false)),
            Language::Julia | Language::Matlab if is_side_by_side && is_nested => Ok((Ends::None, true)),
            Language::Matlab if is_nested && !margins.has_line_gap && gap == Some(b',') && semicolons == 0 => {
                Ok((Ends::None, true))
            }
            _ if is_side_by_side && is_nested && is_written => refuse(SIDE_BY_SIDE),
            _ => Ok((Ends::Any, true)),
        }?;
        if is_side_by_side && (ends, by_rows) == (Ends::Any, true) {
            evidence.warn("its brackets side by side are read as rows, though MATLAB and Julia join them");
        }
        margins.spacing.report(evidence);
        let (rows, cols) = match (&around.shape[..], around.is_width) {
            ([], _) if around.hints_at_shape && pairs == 1 => {
                refuse("a flat list follows its shape; put each row in brackets")
            }
            ([], _) => Ok((None, None)),
            _ if around.is_transposed => refuse("its call has both a shape and a transposition; keep one"),
            (&[side], None) if is_vector && entries.checked_rem(side) == Some(0) && entries / side != side => {
                let shapes = format!("{side}x{0} matrix in Sage, but a {0}x{side} one in Magma", entries / side);
                refuse(format!("the call gives a {shapes}; write both sides in it"))
            }
            (&[side], is_width) if is_width.unwrap_or(!is_vector && side != pairs.max(semicolons + 1)) => {
                Ok((None, Some(side)))
            }
            (&[side], _) => Ok((Some(side), None)),
            (&[.., rows, cols], _) => Ok((Some(rows), Some(cols))),
        }?;
        Ok((ends, Filling::Lines { rows, cols, by_rows: by_rows != around.is_transposed }))
    }
}
