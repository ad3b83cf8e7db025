//! The comment by which gfmat's own texts name their field: `# field: 2^8 poly: 0x11b size: 0x3`.

use super::{data_lines, is_number, refuse};
use crate::domain::{Field, FieldSpec, Ring};
use crate::error::{Error, Result, quoted};
use crate::store::check_dimensions;

/// The comment that names a field, without the end of its line.
pub(crate) fn field_line(field: Field) -> String {
    let modulus = field.modulus().map(|modulus| format!(" poly: {modulus}")).unwrap_or_default();
    format!("# field: {}{modulus}", field.short_name())
}

/// The comment that names a ring, without the end of its line.
pub(crate) fn ring_line(ring: Ring) -> String {
    format!("# field: {ring}{}", ring.digits().map(|digits| format!(" digits: {digits}")).unwrap_or_default())
}

/// Reads `N` or `RxC`. A side may end in `k` or `M`, which are powers of 1000.
pub(crate) fn parse_size(text: &str) -> Result<(usize, usize)> {
    let (rows, cols) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    match [rows, cols].map(|side| parse_side(&side.trim().replace('_', ""))) {
        [Some(rows), Some(cols)] => check_dimensions(rows, cols),
        _ => refuse(format!("{} is not a size; write it like 1000, 10k or 30x70", quoted(text))),
    }
}

fn parse_side(text: &str) -> Option<u64> {
    let thousands = text.strip_suffix(['k', 'K']).map(|number| (number, 3));
    let Some((number, zeros)) = thousands.or(text.strip_suffix('M').map(|number| (number, 6))) else {
        return text.parse().ok();
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    (!whole.is_empty() && fraction.len() <= zeros).then(|| format!("{whole}{fraction:0<zeros$}").parse().ok())?
}

/// What that comment says, if there is one.
#[derive(Clone, Debug, Default)]
pub(crate) struct FieldLine {
    pub(crate) field: FieldSpec,
    pub(crate) size: Option<(usize, usize)>,
    pub(crate) number: Option<u64>,
}

impl FieldLine {
    /// Finds the field line, which stands above the first row and may go on in the next comments.
    pub(crate) fn find(sample: &str) -> Result<Self> {
        let is_row =
            |line: &str| line.split([' ', '\t', ',', ';', '|']).filter(|cell| !cell.is_empty()).take(9).all(is_number);
        let first_row = data_lines(sample).take(200).find(|(_, line)| is_row(line)).map_or(200, |line| line.0);
        let is_comment = |line: &str| line.trim_start_matches([' ', '\t', '"']).starts_with('#');
        let comments = (1..first_row).zip(sample.lines()).filter(|(_, line)| is_comment(line));
        let mut comments =
            comments.map(|(number, line)| (number, line.trim_matches([' ', '\t', '#', '"', ',', ';']).to_lowercase()));
        let has_key =
            |line: &str, key: &str| line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with(':'));
        let Some((number, mut line)) = comments.find(|(_, line)| has_key(line, "field")) else {
            return Ok(Self::default());
        };
        let further = comments.filter(|(_, more)| has_key(more, "poly") || has_key(more, "digits"));
        line.extend(further.map(|(_, more)| format!(" {more}")));
        let value_of = |key: &str| {
            let rest = line.split_once(key)?.1.trim_start().strip_prefix(':')?;
            let end = ["poly", "size", "digits"].iter().filter_map(|next| rest.find(next)).min();
            Some(rest[..end.unwrap_or(rest.len())].trim_matches([' ', '\t', ',', ';']))
        };
        let at_line = |error: Error| error.at_line(number);
        let field = FieldSpec::parse(value_of("field"), value_of("poly"))
            .and_then(|field| field.with_digits(value_of("digits")));
        let size = value_of("size").map(parse_size).transpose();
        Ok(Self { field: field.map_err(at_line)?, size: size.map_err(at_line)?, number: Some(number) })
    }
}
