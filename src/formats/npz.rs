//! NumPy's `.npz`: several arrays, or the parts of a SciPy sparse matrix.

use std::io::{BufReader, Read};
use std::sync::Arc;

use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive};

use super::output::Sink;
use super::values::Values;
use super::{npy, scipy};
use crate::error::{Error, Result, quoted};
use crate::store::fs::{Handle, Sequential};
use crate::store::{Loaded, Workspace};

pub(super) type Archive = ZipArchive<BufReader<Sequential>>;

fn unreadable(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::reading(&error),
        other => Error::input(format!("it is not a sound npz file ({other}); save it again with numpy.savez")),
    }
}

pub(super) fn open(file: &Arc<dyn Handle>) -> Result<Archive> {
    ZipArchive::new(BufReader::new(Sequential::new(file.clone()).map_err(|error| Error::reading(&error))?))
        .map_err(unreadable)
}

pub(super) fn member<'a>(archive: &'a mut Archive, name: &str) -> Result<impl Read + use<'a>> {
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
            return scipy::read(file, has("coords"), values, workspace);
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

/// One dense array, under the name that `numpy.savez` gives its first.
pub(super) fn write(sink: &mut Sink<'_>, write_array: impl FnMut(&mut Sink<'_>) -> Result<()>) -> Result<()> {
    sink.through_encoder(
        |output, fill| {
            let mut archive = zip::ZipWriter::new_stream(output);
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Deflated).compression_level(Some(1));
            archive.start_file("arr_0.npy", options.large_file(true))?;
            fill(&mut archive)?;
            Ok(archive.finish().map(drop)?)
        },
        write_array,
    )
}
