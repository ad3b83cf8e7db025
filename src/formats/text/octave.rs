//! What Octave's `save` writes. Its comments say how the numbers are laid out, which is often not in rows.

use super::listing::{self, Filling, Item, Visit};
use crate::error::{Result, quoted};
use crate::formats::common::{Context, Input, Reader, Scanner, compile, index, is_blank, refuse};

/// The type of the first variable, and the comments below it. Other programs use the same keys, but not these types.
pub(crate) fn saved_variable(sample: &str) -> Option<[String; 2]> {
    const WORD: &str = r"(?:matrix|global|float|complex|bool|u?int\d*|sparse|diagonal|permutation|cell|struct)";
    const KEYS: &str = r"(?:\s*[#%] *(?:rows|columns|ndims|nnz|size):.*\n)+";
    let header = format!(r"^(?:\s*[#%].*\n)*?\s*[#%] *name:.*\n\s*[#%] *type: *((?:{WORD} *)+)\n({KEYS})");
    let parts = sample.trim_start().starts_with(['#', '%']).then(|| sample.contains("type:").then(|| compile(&header)));
    parts??.captures(sample).map(|parts| [parts[1].into(), parts[2].into()])
}

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Option<Result<Reader<'a>>> {
    let [kind, keys] = saved_variable(input.text())?;
    listing::prepare(input, context, move |scanner, visit| walk(scanner, &kind, &keys, visit))
}

fn walk(scanner: &mut Scanner, kind: &str, keys: &str, visit: Visit<'_>) -> Result<Filling> {
    let value = |key: &str| compile(&format!(r"{key}: *(\d+)")).captures(keys)?[1].parse::<u64>().ok();
    let is_read = kind.contains("matrix") && !kind.contains("complex") && !kind.contains("permutation");
    scanner.skip_space(b"#%")?;
    let (rows, cols) = match (value("rows").zip(value("columns")), value("ndims")) {
        (Some(shape), None) if is_read => shape,
        (None, Some(2)) if is_read => (scanner.count("the number of rows")?, scanner.count("the number of columns")?),
        _ => {
            return refuse(format!("this {} of Octave is not read; save a real matrix, such as full(A)", quoted(kind)));
        }
    };
    let (m, n) = crate::store::check_dimensions(rows, cols)?;
    let (is_sparse, is_diagonal) = (kind.contains("sparse"), kind.contains("diagonal"));
    let count = if is_diagonal { rows.min(cols) } else { rows.saturating_mul(cols) };
    for place in 0..if is_sparse { value("nnz").unwrap_or(0) } else { count } {
        scanner.skip_space(b"")?;
        let mut next =
            |what, bound| if is_sparse { index(scanner, what, bound).map(|at| at as u64) } else { Ok(place) };
        let (row, col) = (next("the row", m)?, next("the column", n)?);
        match scanner.skip_while(is_blank).and_then(|_| scanner.word_until(is_blank))? {
            [] => return refuse("an entry is missing; the file may be truncated"),
            word => visit(if is_sparse || is_diagonal { Item::At(row, col, word) } else { Item::Entry(word) })?,
        }
    }
    if scanner.skip_space(b"#%")?.is_some() {
        return refuse("more follows the matrix, but a file holds one; save one variable, as in `save a.txt A`");
    }
    let lines = Filling::Lines { rows: Some(m), cols: Some(n), by_rows: value("ndims").is_none() };
    Ok(if is_sparse || is_diagonal { Filling::Places(Some((rows, cols)), true) } else { lines })
}
