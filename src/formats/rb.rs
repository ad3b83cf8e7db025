//! Rutherford–Boeing and Harwell–Boeing: compressed columns, in the fixed fields of Fortran.

use std::ops::Range;

use super::common::{Input, Scanner, Symmetry, Values, listed_once, pattern};
use crate::error::{Error, Result, quoted};
use crate::store::{Loaded, Sorter, Workspace, check_dimensions};

/// The letters for the values, the symmetry and the assembly, in lower case, and the numbers after them.
fn type_and_sizes(line: &str) -> Option<([u8; 3], Vec<u64>)> {
    let (letters, sizes) = line.split_at_checked(3)?;
    let letters: [u8; 3] = letters.to_ascii_lowercase().as_bytes().try_into().ok()?;
    let is_type =
        letters.iter().zip(["rcipq", "suhzr", "ae"]).all(|(&letter, known)| known.contains(char::from(letter)));
    Some((letters, numbers(sizes)?)).filter(|(_, sizes)| is_type && sizes.len() >= 3)
}

fn numbers(line: &str) -> Option<Vec<u64>> {
    line.split_whitespace().map(|word| word.parse().ok()).collect()
}

pub(super) fn is_rb(sample: &str) -> bool {
    let mut lines = sample.lines().skip(2);
    lines.next().and_then(type_and_sizes).is_some()
        && lines.next().is_some_and(|line| line.trim_start().starts_with('('))
}

/// What a format such as `(1P,4E20.12)` says of a line.
#[derive(Clone, Copy)]
struct Layout {
    /// The count and the width of its fields. SVDLIBC gives no width, and keeps to no count.
    fields: Option<(usize, usize)>,
    /// Whether Fortran would put a point into a number that has none.
    implies_point: bool,
    /// Whether it would scale a number that has no exponent.
    is_scaled: bool,
}

impl Layout {
    /// Parses a Fortran format: what stands between its parentheses, in upper case and without blanks.
    fn parse(format: &str) -> Option<Self> {
        const FORMAT: &str = r"^(?:(-?\d+)P,?)?([1-9]\d{0,3})?(I|ES|[EDFG])([1-9]\d{0,3})?(?:\.(\d+)(?:E\d)?)?$";
        let groups = pattern(FORMAT).captures(format)?;
        let number = |group: usize| groups.get(group).and_then(|digits| digits.as_str().parse::<usize>().ok());
        let is_set = |group: usize| &groups[3] != "I" && groups.get(group).is_some() && number(group) != Some(0);
        let fields = number(4).map(|width| (number(2).unwrap_or(1), width));
        Some(Self { fields, implies_point: is_set(5), is_scaled: is_set(1) })
    }

    /// Where the fields of a line lie, when `left` of them are still to come.
    fn split(self, line: &str, left: u64) -> Option<Vec<Range<usize>>> {
        let range_of = |word: &str| {
            let start = word.as_ptr().addr() - line.as_ptr().addr();
            start..start + word.len()
        };
        let words: Vec<_> = line.split_whitespace().map(range_of).collect();
        let Some((count, width)) = self.fields else {
            return (1..=left).contains(&(words.len() as u64)).then_some(words);
        };
        let count = count.min(left.try_into().unwrap_or(usize::MAX));
        // Some writers miss the width that they state. Fields that touch make fewer words.
        if words.len() == count && !line.contains("E ") && !line.contains("D ") {
            return Some(words);
        }
        let field = |place: usize| {
            let word = line.get(place * width..line.len().min((place + 1) * width))?.trim();
            // Old compilers write a blank for the plus of an exponent.
            let has_gap = word.replacen("E ", "", 1).replacen("D ", "", 1).contains(' ');
            (!word.is_empty() && !has_gap).then(|| range_of(word))
        };
        (0..count).map(field).collect::<Option<_>>().filter(|_| line.trim_end().len() <= count * width)
    }

    /// The number as other readers would write it.
    fn plain_number(self, word: &str) -> Result<String> {
        let mut word = word.replace(' ', "+");
        // An exponent of three digits takes the place of its letter.
        if let Some(sign) = word.rfind(['+', '-']).filter(|&sign| sign > 0 && !word.contains(char::is_alphabetic)) {
            word.insert(sign, 'E');
        }
        let is_changed =
            self.implies_point && !word.contains('.') || self.is_scaled && !word.contains(char::is_alphabetic);
        if is_changed && word.contains(|digit| ('1'..='9').contains(&digit)) {
            return Err(Error::input(format!(
                "in this format Fortran would scale {}, and other programs would not; write it with a point and an exponent",
                quoted(&word)
            )));
        }
        Ok(word)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Pointers,
    Rows,
    Values,
}

struct Header {
    shape: (usize, usize),
    entries: u64,
    symmetry: Symmetry,
    /// One for each part. A pattern has no values.
    layouts: Vec<Layout>,
    has_right_sides: bool,
}

fn next_line(scanner: &mut Scanner) -> Result<String> {
    if scanner.peek()?.is_none() {
        return Err(scanner.error("the file ends here, before all that its header promises; it may be truncated"));
    }
    let line = scanner.rest_of_line()?;
    scanner.forget_filler();
    Ok(line)
}

/// The scanner stays on the line that it gives, so that an error names that one.
fn line_after(scanner: &mut Scanner) -> Result<String> {
    scanner.take("\n")?;
    next_line(scanner)
}

fn read_header(scanner: &mut Scanner) -> Result<Header> {
    next_line(scanner)?;
    let counts = numbers(&line_after(scanner)?).filter(|counts| (4..=5).contains(&counts.len()));
    let counts = counts.ok_or_else(|| scanner.error("four or five counts of lines should be here"))?;
    let ([kind, symmetry, assembly], sizes) = type_and_sizes(&line_after(scanner)?)
        .ok_or_else(|| scanner.error("a type such as `rua` should be here, and then the rows, columns and entries"))?;
    let shape = check_dimensions(sizes[0], sizes[1]).map_err(|error| scanner.located(error))?;
    let symmetry = match symmetry {
        b's' | b'h' => Symmetry::Symmetric,
        b'z' => Symmetry::Skew,
        _ => Symmetry::General,
    };
    let obstacle = match (kind, symmetry, assembly) {
        (b'c', ..) => "it is complex; save its real and imaginary parts as matrices of their own",
        (b'q', ..) => "its values are in another file; save it with them, or call it a pattern with `p`",
        (.., b'e') => "it is a sum of finite elements; assemble it first",
        (_, Symmetry::Symmetric | Symmetry::Skew, _) if shape.0 != shape.1 => {
            "it is called symmetric, but is not square"
        }
        _ => "",
    };
    if !obstacle.is_empty() {
        return Err(scanner.error(obstacle));
    }
    let formats = line_after(scanner)?.to_uppercase().replace(' ', "");
    let parts = if kind == b'p' { 2 } else { 3 };
    let layouts = formats.split_terminator(')').take(parts).map(|format| Layout::parse(format.strip_prefix('(')?));
    let layouts = layouts.collect::<Option<Vec<_>>>().filter(|layouts| layouts.len() == parts).ok_or_else(|| {
        scanner
            .error(format!("{parts} formats such as (10I8) or (1P,4E20.12) should be here, not {}", quoted(&formats)))
    })?;
    let has_right_sides = counts.get(4).is_some_and(|&lines| lines > 0);
    if has_right_sides {
        line_after(scanner)?;
    }
    Ok(Header { shape, entries: sizes[2], symmetry, layouts, has_right_sides })
}

/// The fields of one part. The three parts follow each other, so each is read through a scanner of its own.
struct Fields {
    scanner: Scanner,
    layout: Layout,
    left: u64,
    line: String,
    on_line: std::vec::IntoIter<Range<usize>>,
}

impl Fields {
    fn of(input: &mut Input, part: Part) -> Result<(Self, Header)> {
        let mut scanner = input.scanner()?;
        let header = read_header(&mut scanner)?;
        let left = header.shape.1 as u64 + 1;
        let mut fields =
            Self { scanner, layout: header.layouts[0], left, line: String::new(), on_line: Default::default() };
        for &layout in &header.layouts[1..=part as usize] {
            while fields.left > 0 {
                fields.next()?;
            }
            (fields.layout, fields.left) = (layout, header.entries);
        }
        Ok((fields, header))
    }

    fn next(&mut self) -> Result<&str> {
        if self.on_line.len() == 0 {
            self.line = line_after(&mut self.scanner)?;
            let unfit =
                || self.scanner.error("the fields of this line do not fit the format and the counts of the header");
            self.on_line = self.layout.split(&self.line, self.left).ok_or_else(unfit)?.into_iter();
            let is_full = self.layout.fields.is_none_or(|(_, width)| self.line.len() >= width * self.on_line.len());
            if !is_full && self.scanner.peek()?.is_none() {
                return Err(self
                    .scanner
                    .error("the file ends within a field, so it may be truncated; if it is whole, end this line"));
            }
        }
        self.left -= 1;
        Ok(&self.line[self.on_line.next().expect("a line that fits has a field")])
    }

    fn next_within(&mut self, what: &str, least: u64, most: u64) -> Result<u64> {
        let word = self.next()?;
        let number =
            word.parse::<u64>().ok().filter(|number| (least..=most).contains(number)).ok_or_else(|| quoted(word));
        number.map_err(|word| self.scanner.error(format!("{what} is {word}, but must be from {least} to {most}")))
    }

    fn next_value(&mut self, values: &Values) -> Result<u64> {
        let layout = self.layout;
        let value = layout.plain_number(self.next()?).and_then(|word| values.of_word(word.as_bytes()));
        value.map_err(|error| self.scanner.located(error))
    }
}

pub(super) fn read(input: &mut Input, values: Values, workspace: &Workspace) -> Result<Loaded> {
    input.file()?;
    let (mut pointers, Header { shape: (rows, cols), entries, symmetry, layouts, has_right_sides }) =
        Fields::of(input, Part::Pointers)?;
    let mut of_rows = Fields::of(input, Part::Rows)?.0;
    let mut of_values =
        (layouts.len() == 3).then(|| Fields::of(input, Part::Values)).transpose()?.map(|(fields, _)| fields);
    let mut sorter = Sorter::new(workspace, rows, cols)?;
    let end = entries.saturating_add(1);
    let mut start = pointers.next_within("the first pointer", if cols == 0 { end } else { 1 }, 1)?;
    for col in 0..cols {
        let next = pointers.next_within("a column's pointer", if col + 1 == cols { end } else { start }, end)?;
        for _ in start..next {
            let row = of_rows.next_within("a row", 1, rows as u64)? as usize - 1;
            let value = of_values.as_mut().map_or(Ok(1), |fields| fields.next_value(&values))?;
            sorter.push(row, col, value)?;
            if let Some(image) = symmetry.mirror_image((row, col), value, &values, &of_rows.scanner)? {
                sorter.push(col, row, image)?;
            }
        }
        start = next;
    }
    let mut rest = of_values.unwrap_or(of_rows).scanner;
    if has_right_sides {
        input.evidence.note("its right-hand sides are skipped");
    } else if rest.skip_space(b"")?.is_some() {
        return Err(rest.error("more follows the last entry, but a file holds one matrix"));
    }
    sorter.finish(values.domain, &listed_once)
}
