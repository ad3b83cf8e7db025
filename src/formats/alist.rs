//! MacKay's alist: the ones of each column, then the same again for each row.

use crate::domain::Field;
use crate::error::{Error, Result};
use crate::formats::common::{Scanner, Sink, Values, data_lines, end_line, push_number};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Sorter, Workspace, check_dimensions, walk_entries};

fn lines_of_numbers(sample: &str) -> impl Iterator<Item = Option<Vec<u64>>> {
    data_lines(sample).map(|(_, line)| line.split_whitespace().map(|word| word.parse().ok()).collect())
}

/// `Some(true)` if it can hardly be anything else, and `Some(false)` if it may just as well be plain text.
pub(super) fn likelihood(sample: &str) -> Option<bool> {
    let [size, most, weights] = &lines_of_numbers(sample).take(3).collect::<Option<Vec<_>>>()?[..] else { return None };
    let (&[cols, rows], &[most_in_col, most_in_row]) = (&size[..], &most[..]) else { return None };
    let is_possible = most_in_col <= rows
        && most_in_row <= cols
        && weights.len() as u64 <= cols
        && weights.iter().all(|&weight| weight <= most_in_col);
    is_possible.then_some(weights.len() != 2)
}

pub(super) fn refuse_non_binary(sample: &str) -> Result<()> {
    if lines_of_numbers(sample).next().flatten().is_none_or(|size| size.len() > 3) {
        return Ok(());
    }
    let lines: Vec<Vec<u64>> = lines_of_numbers(sample).take(5).map_while(|line| line).collect();
    let is_non_binary = match &lines[..] {
        // The order of the field follows the size, and the largest weights may be left out.
        [size, second, third, ..] if size.len() == 3 => {
            size[0] > 3
                && (second.len() == 2 && third.len() as u64 == size[0]
                    || [second.len(), third.len()].map(|len| len as u64) == size[..2] && size[0] != size[1])
        }
        // Without it, only the value beside each index tells.
        [_, most, weights, _, list] if likelihood(sample) == Some(true) => {
            list.iter().filter(|&&number| number > 0).count() as u64 > weights[0]
                && [most[0], weights[0]].contains(&(list.len() as u64 / 2))
                && list.len() % 2 == 0
        }
        _ => false,
    };
    let refusal = "this looks like a non-binary alist, whose values may be logarithms or polynomials and do not say which; convert it to mtx with a `% Field:` line";
    if is_non_binary { Err(Error::input(refusal)) } else { Ok(()) }
}

fn next_count(scanner: &mut Scanner, what: &str) -> Result<u64> {
    scanner.skip_space(b"#%")?;
    scanner.count(what)
}

pub(super) fn read(scanner: &mut Scanner, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let cols = next_count(scanner, "the number of columns")?;
    let rows = next_count(scanner, "the number of rows")?;
    let (rows, cols) = check_dimensions(rows, cols).map_err(|error| scanner.located(error))?;
    end_line(scanner)?;
    let most = [next_count(scanner, "the largest column weight")?, next_count(scanner, "the largest row weight")?];
    let mut weights = FlatWriter::new(workspace, Field::any(2, 64));
    for list in 0..cols + rows {
        let weight = next_count(scanner, "a weight")?;
        let most = most[usize::from(list >= cols)];
        if weight > most {
            return Err(
                scanner.error(format!("the weight {weight} exceeds {most}, which the header gives as the largest"))
            );
        }
        weights.extend(&[weight])?;
    }
    let weights = weights.finish(cols + rows, 1)?.matrix;
    let mut sorter = Sorter::new(workspace, rows, cols)?;
    for lists in crate::kernel::spans(0..cols + rows, 4096) {
        let batch = weights.row_range(lists.clone()).to_small_block()?;
        for (place, list) in lists.enumerate() {
            let (is_row, bound) = if list < cols { (false, rows) } else { (true, cols) };
            for _ in 0..batch.view().get(place, 0) {
                // Zeros are padding, however many there are.
                let index = std::iter::repeat_with(|| next_count(scanner, "an index"))
                    .find(|index| !matches!(index, Ok(0)))
                    .expect("it never ends")?;
                if index > bound as u64 {
                    return Err(scanner.error(format!("the index {index} must be from 1 to {bound}")));
                }
                let (row, col) = if is_row { (list - cols, index as usize - 1) } else { (index as usize - 1, list) };
                sorter.push(row, col, scanner.line << 1 | u64::from(is_row))?;
            }
        }
    }
    while scanner.skip_space(b"#%")?.is_some() {
        if scanner.count("padding")? != 0 {
            return Err(scanner.error("there are more indices than the weights add up to"));
        }
    }
    sorter.finish(values.domain, &|mentions| match mentions {
        [first, second] if (first.value ^ second.value) & 1 == 1 => Ok(1),
        _ => {
let line = mentions.iter().map(|mention| mention.value >> 1).max().unwrap_or(0);
let row = mentions[0].row + 1;
let col = mentions[0].col + 1;
            Err(Error::in_line(line, format!("the two halves differ: row {row}, column {col} must be listed once among the columns and once among the rows")))
        }
    })
}

/// Calls `visit` with each row's columns, counted from 1, and then with `None`.
fn walk_rows(
    matrix: &LazyMatrix,
    workspace: &Workspace,
    mut visit: impl FnMut(Option<u64>) -> Result<()>,
) -> Result<()> {
    let mut row = 0;
    walk_entries(matrix, workspace, |entry| {
        (std::mem::replace(&mut row, entry.row)..entry.row).try_for_each(|_| visit(None))?;
        visit(Some(entry.col as u64 + 1))
    })?;
    (row..matrix.rows()).try_for_each(|_| visit(None))
}

fn walk_weights(matrix: &LazyMatrix, workspace: &Workspace, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
    let mut weight = 0;
    walk_rows(matrix, workspace, |col| {
        weight += u64::from(col.is_some());
        if col.is_none() { visit(std::mem::take(&mut weight)) } else { Ok(()) }
    })
}

/// Lists are padded with zeros to the largest weight, as MacKay's own reader needs.
pub(super) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    let halves = [matrix.transposed().for_walking(sink.workspace)?, matrix.clone()];
    let workspace = sink.workspace;
    let mut most = [0; 2];
    workspace.progress.begin("writing", Some(6.0));
    for (half, most) in halves.iter().zip(&mut most) {
        walk_weights(half, workspace, |weight| {
            *most = weight.max(*most);
            Ok(())
        })?;
    }
    sink.put(format!("{} {}\n{} {}\n", matrix.cols(), matrix.rows(), most[0], most[1]).as_bytes())?;
    let mut text = Vec::new();
    let mut in_line = 0;
    // Puts a number, or pads the line to `width` and ends it.
    let mut put = |number: Option<u64>, width: u64| {
        text.clear();
        for number in number.into_iter().chain((in_line..if number.is_none() { width } else { 0 }).map(|_| 0)) {
            text.extend((in_line > 0).then_some(b' '));
            push_number(&mut text, number);
            in_line += 1;
        }
        if number.is_none() {
            text.push(b'\n');
            in_line = 0;
        }
        sink.put(&text)
    };
    for half in &halves {
        walk_weights(half, workspace, |weight| put(Some(weight), 0))?;
        put(None, 0)?;
    }
    halves.iter().zip(most).try_for_each(|(half, most)| walk_rows(half, workspace, |col| put(col, most.max(1))))
}
