//! What readers and writers share. Nothing here knows any format.

mod elements;
mod evidence;
mod field_line;
mod input;
pub(super) mod members;
mod mentions;
mod moduli;
mod notation;
mod options;
mod packed_rows;
mod polynomials;
mod prompts;
mod reader;
mod readings;
mod sample;
mod scanner;
mod sink;
mod triples;
mod values;

pub(crate) use elements::Elements;
pub(crate) use evidence::{Evidence, Finding, Given};
pub(crate) use field_line::{FieldLine, field_line, parse_size, ring_line};
pub(crate) use input::Input;
pub(crate) use mentions::{Meaning, Mention, mentions_in};
pub(crate) use moduli::{merged, prime_field, residues};
pub(crate) use notation::{
    Clues, Notation, Separation, Spelling, is_hex, is_polynomial, power_of, read_packed, takes_hex, two_notations,
};
pub(crate) use options::{EntryStyle, Need, ReadOptions};
pub(crate) use packed_rows::{push_pixels, push_row, read_stretches};
pub(crate) use polynomials::{Generator, terms};
pub(crate) use prompts::{continues_statement, is_pari_result, is_prompt};
pub(crate) use reader::{Content, Context, Reader, fits, reader};
pub(crate) use readings::{Reading, choose, could_change_it, question, refuse};
pub(crate) use sample::{compile, data_lines, flattened, footer, is_among, numbers_in, pattern, uncommented};
pub(crate) use scanner::{MAX_WORD_BYTES, Scanner, Stream, is_blank};
pub(crate) use sink::{Sink, failure, push_number, with_compression};
pub(crate) use triples::{Symmetry, end_line, index, listed_once, read_plain_triples, write_triples};
pub(crate) use values::{Values, is_number, not_a_number, rational, rational_for};
