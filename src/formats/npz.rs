//! NumPy's `.npz`: several arrays, or the parts of a SciPy sparse matrix.

use std::io::{BufReader, Read};
use std::sync::Arc;

use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive};

use super::check_dimensions;
use super::npy::{self, Array};
use super::output::Sink;
use super::values::Values;
use crate::error::{Error, Result, quoted};
use crate::field::Field;
use crate::store::fs::{Handle, Sequential};
use crate::store::{Loaded, Sorter, Stored, Workspace};

type Archive = ZipArchive<BufReader<Sequential>>;

fn unreadable(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::reading(&error),
        other => Error::input(format!("it is not a sound npz file ({other}); save it again with numpy.savez")),
    }
}

fn open(file: &Arc<dyn Handle>) -> Result<Archive> {
    ZipArchive::new(BufReader::new(Sequential::new(file.clone()).map_err(|error| Error::reading(&error))?))
        .map_err(unreadable)
}

fn member<'a>(archive: &'a mut Archive, name: &str) -> Result<impl Read + use<'a>> {
    archive.by_name(&format!("{name}.npy")).map_err(unreadable)
}

pub(super) fn read(
    file: &Arc<dyn Handle>,
    wanted: Option<&str>,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let mut archive = open(file)?;
    let names: Vec<String> =
        archive.file_names().filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.into())).collect();
    let has = |name: &str| names.iter().any(|present| present == name);
    let name = match (wanted.map(|name| name.trim_end_matches(".npy")), &names[..]) {
        (Some(name), _) if has(name) => name,
        (None, _) if ["format", "shape", "data"].into_iter().all(has) => {
            return read_sparse(file, has("coords"), values, workspace);
        }
        (None, [only]) => only,
        (_, []) => {
            return Err(Error::input("this zip file holds no NumPy array; unzip it, or save a spreadsheet as CSV"));
        }
        _ => {
            let shown: Vec<String> = names.iter().take(20).map(|name| quoted(name)).collect();
            return Err(Error::input(format!("it holds the arrays {}; pick one with --member", shown.join(", "))));
        }
    };
    npy::read(member(&mut archive, name)?, values, workspace).map_err(|error| error.at(quoted(name)))
}

/// The elements of an array, one at a time.
struct Elements<R> {
    array: Array<R>,
    values: Values,
    batch: std::vec::IntoIter<u64>,
}

impl<R: Read> Elements<R> {
    fn new(input: R, values: Values) -> Result<Self> {
        Ok(Self { array: Array::open(input)?, values, batch: Vec::new().into_iter() })
    }

    /// Any integer that is not negative is an element of the largest field.
    fn indices(input: R) -> Result<Self> {
        Self::new(input, Values::new(Some(Field::any(2, 64))))
    }

    fn next(&mut self) -> Result<u64> {
        if self.batch.len() == 0 {
            let mut batch = Vec::new();
            self.array.next_batch(&self.values, &mut batch)?;
            self.batch = batch.into_iter();
        }
        self.batch.next().ok_or_else(|| Error::input("the arrays of the sparse matrix differ in length"))
    }

    fn finish(mut self) -> Result<()> {
        while self.array.remaining() > 0 {
            self.array.next_batch(&self.values, &mut Vec::new())?;
        }
        self.array.finish()
    }
}

fn read_sparse(file: &Arc<dyn Handle>, has_coords: bool, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let [mut first, mut second, mut third] = [open(file)?, open(file)?, open(file)?];
    let layout = Array::open(member(&mut first, "format")?)?.word()?;
    let (rows, cols) = match Elements::indices(member(&mut first, "shape")?)? {
        mut shape if shape.array.len() == 2 => check_dimensions(shape.next()?, shape.next()?)?,
        _ => return Err(Error::input("the sparse array does not have two dimensions")),
    };
    let (major, minor) = match layout.as_str() {
        "csr" | "csc" => ("indptr", "indices"),
        "coo" if has_coords => ("coords", "coords"),
        "coo" => ("row", "col"),
        _ => return Err(Error::input(format!("SciPy's {} layout is not read; save matrix.tocsr()", quoted(&layout)))),
    };
    let (mut major, mut minor) =
        (Elements::indices(member(&mut first, major)?)?, Elements::indices(member(&mut second, minor)?)?);
    let (mut data, mut sorter) =
        (Elements::new(member(&mut third, "data")?, values)?, Sorter::new(workspace, rows, cols)?);
    let (stored, mut push) =
        (data.array.len(), |row: u64, col: u64, value: u64| match row < rows as u64 && col < cols as u64 {
            true => sorter.push(row as usize, col as usize, value),
            false => Err(Error::input(format!("row {row}, column {col} lies outside the {rows}x{cols} matrix"))),
        });
    if layout == "coo" {
        (0..if has_coords { stored } else { 0 }).try_for_each(|_| minor.next().map(drop))?;
        (0..stored).try_for_each(|_| push(major.next()?, minor.next()?, data.next()?))?;
    } else {
        let mut start = 0;
        for line in 0..=if layout == "csr" { rows } else { cols } as u64 {
            let end = major.next()?;
            if end < start || line == 0 && end > 0 {
                return Err(Error::input("`indptr` must rise from 0"));
            }
            for _ in std::mem::replace(&mut start, end)..end {
                if layout == "csr" {
                    push(line - 1, minor.next()?, data.next()?)?
                } else {
                    push(minor.next()?, line - 1, data.next()?)?
                }
            }
        }
    }
    let are_bools = data.array.holds_bools();
    major.finish().and(minor.finish()).and(data.finish())?;
    sorter.finish(values.field, |terms| {
        if are_bools { Ok(terms.iter().any(|term| term.value != 0).into()) } else { values.sum(terms) }
    })
}

/// One dense array, under the name that `numpy.savez` gives its first.
pub(super) fn write(matrix: &Stored, sink: &mut Sink<'_>) -> Result<()> {
    sink.through_encoder(
        |output, fill| {
            let mut archive = zip::ZipWriter::new_stream(output);
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Deflated).compression_level(Some(1));
            archive.start_file("arr_0.npy", options.large_file(true))?;
            fill(&mut archive)?;
            Ok(archive.finish().map(drop)?)
        },
        |sink| npy::write(matrix, sink),
    )
}
