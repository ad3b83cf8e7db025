//! NumPy's `.npz`: several arrays, or the parts of a SciPy sparse matrix.

use std::sync::Arc;

use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::archive::{member, open};
use super::{npy, scipy};
use crate::error::{Error, Result, quoted};
use crate::formats::common::{Sink, Values, members};
use crate::store::fs::Handle;
use crate::store::{Loaded, Workspace};

pub(in crate::formats) fn read(
    file: &Arc<dyn Handle>,
    wanted: Option<&str>,
    values: Values,
    workspace: &Workspace,
) -> Result<Loaded> {
    let mut archive = open(file)?;
    let names: Vec<String> =
        archive.file_names().filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.into())).collect();
    let has = |name: &str| names.iter().any(|present| present == name);
    if wanted.is_none() && ["format", "shape", "data"].into_iter().all(has) {
        return scipy::read(file, has("coords"), values, workspace);
    } else if names.is_empty() {
        return Err(Error::input("this zip file holds no NumPy array; unzip it, or save a spreadsheet as CSV"));
    }
    let name = &names[members::pick(&names, wanted.map(|name| name.trim_end_matches(".npy")))?];
    npy::read(member(&mut archive, name)?, values, workspace).map_err(|error| error.at(quoted(name)))
}

/// Writes one dense array, under the name that `numpy.savez` gives its first.
pub(in crate::formats) fn write(
    sink: &mut Sink<'_>,
    write_array: impl FnMut(&mut Sink<'_>) -> Result<()>,
) -> Result<()> {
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
