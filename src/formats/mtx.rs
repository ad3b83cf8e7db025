//! Matrix Market, with the finite-field dialect of GAP's QDistRnd.

use crate::domain::{Field, FieldSpec};
use crate::error::{Error, Message, Result, Setting, message, quoted};
use crate::formats::common::{
    Scanner, Sink, Symmetry, Values, end_line, index, is_blank, power_of, prime_field, read_plain_triples,
    write_triples,
};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Sorter, Workspace, check_dimensions, walk_entries};

/// The banner and the comments.
pub(super) struct Header {
    pub(super) field: FieldSpec,
    is_array: bool,
    /// The values in a line: none for a pattern, and two for the blocks A and B of (A | B).
    blocks: usize,
    symmetry: Symmetry,
    /// Whether the values of an extension field are logarithms.
    has_logarithms: bool,
}

/// A banner with anything before it counts too, or its triples would pass for a matrix of three columns.
pub(super) fn is_mtx(sample: &str) -> bool {
    sample
        .lines()
        .take(100)
        .filter(|line| !line.starts_with('#'))
        .any(|line| line.to_lowercase().replace(' ', "").contains("%matrixmarket"))
}

pub(super) fn read_header(scanner: &mut Scanner) -> Result<Header> {
    scanner.skip_space(b"#`")?;
    let banner = scanner.rest_of_line()?.to_lowercase();
    let words: Vec<&str> = banner.trim_start_matches(['%', ' ']).split_whitespace().collect();
    let unknown = || {
        scanner.error(format!(
            "the banner {} is not like `%%MatrixMarket matrix coordinate integer general`",
            quoted(&banner)
        ))
    };
    let ["matrixmarket", "matrix", layout @ ("array" | "coordinate"), kind, ref symmetry @ ..] = words[..] else {
        return Err(unknown());
    };
    let blocks = match kind {
        "pattern" if layout == "coordinate" => 0,
        "integer" | "unsigned-integer" | "real" | "double" => 1,
        "complex" => 2,
        _ => return Err(unknown()),
    };
    let symmetry = match symmetry {
        [] | ["general"] => Symmetry::General,
        ["symmetric"] => Symmetry::Symmetric,
        ["hermitian"] if blocks < 2 => Symmetry::Symmetric,
        ["skew-symmetric"] => Symmetry::Skew,
        _ => return Err(unknown()),
    };
    let mut name = None;
    let mut modulus = None;
    let mut format = None;
    while scanner.skip_space(b"#")? == Some(b'%') {
        let comment = scanner.rest_of_line()?.to_lowercase().replace(" :", ":");
        const KEYS: [&str; 4] = ["field:", "primitivep(x):", "poly:", "format:"];
        let value_of = |key: &str| {
            let rest = comment.split_once(key)?.1;
            Some(rest[..KEYS.iter().filter_map(|next| rest.find(next)).min().unwrap_or(rest.len())].trim().to_owned())
        };
        if let Some(ring) = comment.trim_start_matches(['%', ' ', '\t']).strip_prefix("ring:")
            && let Some((order, _)) = ring.trim_start().strip_prefix("z(").and_then(|rest| rest.split_once(')'))
        {
            prime_field(order).map_err(|error| scanner.located(error))?;
            name = name.or(Some(order.to_owned()));
        }
        // Other programs' comments use the same words for other things.
        if KEYS.iter().any(|key| comment.trim_start_matches(['%', ' ', '\t']).starts_with(key)) {
            let is_order = |name: &str| name.starts_with(char::is_numeric) && !name.contains(char::is_alphabetic);
            name = name.or(value_of(KEYS[0]).filter(|name| name.starts_with("gf") || is_order(name)));
            modulus = modulus.or(value_of(KEYS[1])).or(value_of(KEYS[2]));
            format = format.or(value_of(KEYS[3]).and_then(|words| {
                Some(words.split_whitespace().next().filter(|word| word.ends_with("int"))?.to_owned())
            }));
        }
    }
    let name = name.as_deref().map(|name| name.split_inclusive(')').next().unwrap_or(name));
    let in_comment = |error: Error| error.at("the `Field:` comment");
    let is_extension = FieldSpec::parse(name, None).map_err(in_comment)?.order().is_some_and(|(_, degree)| degree > 1);
    let field = FieldSpec::parse(name, modulus.as_deref().filter(|_| is_extension)).map_err(in_comment)?;
    let has_logarithms = match format.as_deref() {
        None => is_extension,
        Some("powerint") if is_extension || name.is_some() && modulus.is_none() => true,
        Some("vectorint") => false,
        Some("additiveint") if !is_extension => false,
        Some(other) if name.is_none() && other != "powerint" => false,
        Some(other) => {
            return Err(in_comment(Error::input(format!(
                "the format {} is not understood for this field; use VectorInt",
                quoted(other)
            ))));
        }
    };
    Ok(Header { field, is_array: layout == "array", blocks, symmetry, has_logarithms })
}

/// Reads the body of a general matrix by coordinates, which has no banner above it.
pub(super) fn read_triples(scanner: &mut Scanner, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let header = Header {
        field: FieldSpec::default(),
        is_array: false,
        blocks: 1,
        symmetry: Symmetry::General,
        has_logarithms: false,
    };
    scanner.skip_space(b"%#")?;
    read(scanner, &header, values, workspace)
}

struct Body<'a> {
    scanner: &'a mut Scanner,
    values: Values,
    /// The base of the logarithms, if the values are such.
    base: Option<(Field, u64)>,
}

impl Body<'_> {
    #[inline]
    fn value(&mut self) -> Result<u64> {
        let Some((field, base)) = self.base else { return self.scanner.entry(&self.values) };
        self.scanner.skip_while(is_blank)?;
        let word = String::from_utf8_lossy(self.scanner.word_until(|byte| is_blank(byte) || byte == b'#')?);
        power_of(base, &word, field).map_err(|error| self.scanner.located(error))
    }

    #[inline]
    fn next_entry(&mut self, read: u128, expected: u128) -> Result<()> {
        match self.scanner.skip_space(b"%#")? {
            Some(_) => Ok(()),
            None => Err(self.scanner.error(format!(
                "the file ends after {read} entries, but its header says {expected}; it may be truncated"
            ))),
        }
    }
}

pub(super) fn read(scanner: &mut Scanner, header: &Header, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let symmetry = header.symmetry;
    let rows = scanner.count("the number of rows")?;
    let cols = scanner.count("the number of columns")?;
    let (rows, cols) = check_dimensions(rows, cols).map_err(|error| scanner.located(error))?;
    let (_, all_cols) =
        check_dimensions(0, (cols * header.blocks.max(1)) as u64).map_err(|error| scanner.located(error))?;
    let expected = match (header.is_array, symmetry) {
        (false, _) => scanner.count("the number of entries")?.into(),
        (true, Symmetry::General) => rows as u128 * cols as u128,
        (true, Symmetry::Symmetric) => rows as u128 * (rows as u128 + 1) / 2,
        (true, Symmetry::Skew) => rows as u128 * (rows as u128).saturating_sub(1) / 2,
    };
    end_line(scanner)?;
    if header.blocks == 2 {
        values.require_field("a complex matrix")?;
    }
    let base = values.domain.field().filter(|_| header.has_logarithms).map(|field| (field, field.generator()));
    if symmetry != Symmetry::General && rows != cols {
        return Err(scanner.error(format!("a symmetric matrix is square, but this one is {rows}x{cols}")));
    } else if header.blocks == 2 && !values.is_named {
        return Err(scanner.error(message!(
            "complex entries mean two blocks (A | B) over a finite field, which has to be named; add {}",
            Setting::Field
        )));
    } else if let Some((field, _)) = base.filter(|&(field, base)| !field.is_primitive(base)) {
        return Err(Error::input(format!(
            "x does not generate {}, so there are no logarithms; add `Format: VectorInt` if that is meant",
            field.full_name()
        )));
    }

    let mut body = Body { scanner, values: values.clone(), base };
    let loaded = if header.is_array && symmetry == Symmetry::General && header.blocks == 1 {
        let mut flat = FlatWriter::new(workspace, values.domain);
        for read in 0..expected {
            body.next_entry(read, expected)?;
            flat.extend(&[body.value()?])?;
            // Some files give a row a line, against the format; reading them by columns would transpose them.
            end_line(body.scanner)?;
        }
        flat.finish_by_columns(rows, cols)?
    } else {
        let mut sorter = Sorter::new(workspace, rows, all_cols)?;
        let first_row = |col: usize| [0, col, col + 1][symmetry as usize];
        let mut places = (0..cols).flat_map(|col| (first_row(col)..rows).map(move |row| (row, col)));
        let is_plain = !header.is_array && header.blocks == 1 && symmetry == Symmetry::General && base.is_none();
        let mut read = 0;
        let mut sides = [false; 3];
        while read < expected {
            body.next_entry(read, expected)?;
            // Near the end only the slow path counts lines one by one.
            if is_plain && expected - read > 1 << 13 {
                read += read_plain_triples(body.scanner, &mut sorter, (rows, cols), values.largest)? as u128;
                body.next_entry(read, expected)?;
            }
            read += 1;
            let (row, col) = match header.is_array {
                true => places.next().expect("the places were counted"),
                false => (index(body.scanner, "the row", rows)?, index(body.scanner, "the column", cols)?),
            };
            sides[(row.cmp(&col) as i8 + 1) as usize] = true;
            for left in (0..header.blocks.max(1)).map(|block| block * cols) {
                let value = if header.blocks == 0 { 1 } else { body.value()? };
                if value == 0 {
                    continue;
                }
                sorter.push(row, left + col, value)?;
                if let Some(image) = symmetry.mirror_image((row, col), value, &values, body.scanner)? {
                    sorter.push(col, left + row, image)?;
                }
            }
            end_line(body.scanner)?;
        }
        let lists_both_triangles = symmetry != Symmetry::General && sides[0] && sides[2];
        sorter.finish(values.domain, &|terms| match terms {
            [first, _, ..] if lists_both_triangles => Err(Error::input(format!("row {}, column {} is listed with its mirror image, but a symmetric file holds one triangle; call it `general`", first.row + 1, first.col + 1))),
            _ => values.sum(terms),
        })?
    };
    match body.scanner.skip_space(b"%#`")? {
        None => Ok(loaded),
        Some(_) => Err(body.scanner.error(format!("there are more entries than the {expected} that the header says"))),
    }
}

pub(super) fn warn_of_long_integers(sink: &Sink<'_>) {
    (sink.workspace.notify)(Message::warning(format!(
        "{} holds integers of 2^63 or more; gfmat reads them back, but SciPy and most other readers of mtx cannot",
        sink.name
    )));
}

pub(super) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let field = matrix.field();
    let mut count = 0_u64;
    sink.workspace.progress.begin("writing", Some(2.0));
    let mut largest = 0;
    walk_entries(matrix, sink.workspace, |entry| {
        count += 1;
        largest = entry.value.max(largest);
        Ok(())
    })?;
    if i64::try_from(largest).is_err() {
        warn_of_long_integers(sink);
    }
    let modulus = if field.degree() > 1 {
        format!(" PrimitiveP(x): {} Format: VectorInt", field.modulus_in_terms("*"))
    } else {
        String::new()
    };
    let header = format!(
        "%%MatrixMarket matrix coordinate integer general\n% Field: {field}{modulus}\n{} {} {count}\n",
        matrix.rows(),
        matrix.cols()
    );
    sink.put(header.as_bytes())?;
    write_triples(matrix, sink)
}
