//! The code around a matrix in brackets. What is not known to leave the entries as they are is refused.

use crate::error::{Error, Result, quoted};
use crate::field::FieldSpec;

const CONSTRUCTORS: [&str; 10] = [
    "array",
    "asarray",
    "matrix",
    "mat",
    "tensor",
    "immutablematrix",
    "csr_matrix",
    "csr_array",
    "matrixspace",
    "kmatrixspace",
];

#[derive(Default)]
pub(super) struct Surroundings {
    pub(super) field: FieldSpec,
    /// The numbers in a call such as `matrix(GF(2), 2, 3, [...])`.
    pub(super) shape: Vec<usize>,
    /// Whether a shape may be declared in some way that is not understood, as in `m[2][3] = {...}`.
    pub(super) hints_at_shape: bool,
    /// A scalar such as GAP's `Z(5)`, on either side.
    pub(super) factor: Option<String>,
}

fn could_change_it(text: &str, side: &str) -> Error {
    Error::input(format!("{} stands {side} the brackets, and could change the matrix; remove it", quoted(text)))
}

/// The field of the last `GF(…)`, and the text without that.
fn take_field(text: &str) -> Result<(Option<FieldSpec>, String)> {
    let call = ["GF(", "FiniteField("].iter().find_map(|name| {
        let (head, rest) = text.rsplit_once(name)?;
        Some((
            head,
            rest.split_once(')').filter(|(order, _)| order.starts_with(|letter: char| letter.is_ascii_digit()))?,
        ))
    });
    let Some((head, (arguments, tail))) = call else { return Ok((None, text.into())) };
    if arguments.contains("modulus") || arguments.contains("poly") {
        return Err(Error::input(
            "a modulus inside GF(…) is not understood; remove that call, and give --field and --poly",
        ));
    }
    // Magma and GAP write GF(2,8); Sage puts the generator's name there.
    let numbers = arguments.split(',').take_while(|part| part.starts_with(|letter: char| letter.is_ascii_digit()));
    Ok((Some(FieldSpec::parse(Some(&numbers.collect::<Vec<_>>().join("^")), None)?), format!("{head}{tail}")))
}

fn is_scalar(text: &str) -> bool {
    text.starts_with("Z(") || text.starts_with("One(")
}

impl Surroundings {
    /// `before` keeps its line breaks, and `after` has no blanks.
    pub(super) fn of(before: &str, after: &str) -> Result<Self> {
        // The statement starts on the last line that begins outside parentheses, and its value after the last
        // assignment there.
        let (mut depth, mut statement, mut value) = (0, 0, 0);
        for (place, letter) in before.char_indices() {
            match letter {
                '(' => depth += 1,
                ')' => depth = (depth - 1).max(0),
                '\n' if depth == 0 => (statement, value) = (place + 1, place + 1),
                '=' | ':' if depth == 0 => value = place + 1,
                _ => {}
            }
        }
        let squeezed = |text: &str| text.split_whitespace().collect::<String>();
        let hints_at_shape = before[statement..value].contains("][")
            || ["\"rows\"", "\"shape\"", "\"cols\""].iter().any(|key| before.contains(key));
        let (mut found, call) = (Self { hints_at_shape, ..Self::default() }, squeezed(&before[value..]));
        let call = call.trim_start_matches("return");
        let mut field = match call.strip_suffix('*').filter(|scalar| is_scalar(scalar)) {
            Some(scalar) => {
                found.factor = Some(scalar.into());
                None
            }
            None => found.read_call(call)?,
        };
        field = found.read_tail(after)?.or(field);
        found.field = match field {
            Some(field) => field,
            None => take_field(&squeezed(&before[..value]))?.0.unwrap_or_default(),
        };
        Ok(found)
    }

    fn read_call(&mut self, call: &str) -> Result<Option<FieldSpec>> {
        // galois writes its class before the array: GF(np.array(...)).
        let (field, rest) = take_field(call)?;
        for part in rest.replace(")(", ",").replace(")!", ",").split_inclusive(['(', ',']) {
            let (word, is_name) = (part.trim_end_matches(['(', ',']), part.ends_with('('));
            let name = word.rsplit('.').next().unwrap_or(word).to_lowercase();
            let is_plain = word.chars().all(|letter| letter.is_ascii_alphanumeric() || "._".contains(letter));
            match word.split_once('=') {
                None if is_plain
                    && is_name
                    && (name.is_empty() || name.starts_with("gf") || CONSTRUCTORS.contains(&name.as_str())) => {}
                None if is_plain && !is_name => self.shape.extend(word.parse::<usize>()),
                Some(("nrows", rows)) if self.shape.is_empty() => self.shape.extend(rows.parse::<usize>()),
                Some(("ncols", cols)) if self.shape.len() == 1 => self.shape.extend(cols.parse::<usize>()),
                Some(("entries" | "data", "")) => {}
                _ => return Err(could_change_it(call, "before")),
            }
        }
        Ok(field)
    }

    fn read_tail(&mut self, after: &str) -> Result<Option<FieldSpec>> {
        if let Some(scalar) = after.strip_prefix('*').filter(|scalar| is_scalar(scalar) && self.factor.is_none()) {
            let scalar = scalar.trim_end_matches(';');
            let closes_call = scalar.matches(')').count() > scalar.matches('(').count();
            self.factor = Some(scalar.strip_suffix(')').filter(|_| closes_call).unwrap_or(scalar).into());
            return Ok(None);
        }
        let (rest, mut field) = (after.trim_matches([')', '}', ';', ',']), None);
        for argument in rest.split(',').filter(|argument| !argument.is_empty()) {
            let is_type = ["int", "uint", "bool"]
                .iter()
                .any(|name| argument.trim_start_matches("np.").trim_end_matches(char::is_numeric) == *name);
            match argument.split_once('=') {
                Some(("order", order)) => field = Some(FieldSpec::parse(Some(order), None)?),
                Some(("dtype" | "shape" | "sparse", value))
                    if !value.contains(").") && !value.contains(['*', '+', '@']) => {}
                None if is_type
                    || rest.contains("shape=(") && argument.trim_end_matches(')').parse::<u64>().is_ok() => {}
                _ => return Err(could_change_it(after, "after")),
            }
        }
        Ok(field)
    }
}
