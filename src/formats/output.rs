//! Writes a matrix in any format.

use std::io::{self, Write};

use super::common::{failure, with_compression};
use super::format::{Compression, Format};
#[cfg(feature = "numpy")]
use super::numpy::{npy, npz};
use super::{alist, gap, meataxe, mtx, pbm, png, raw, ring_output, sieves, sms, text};
use crate::error::{Error, Result};
use crate::store::gfm::{self, Style, ToWrite};
use crate::store::{LazyMatrix, Workspace};

/// `name` stands for `output` in messages.
pub(crate) fn write(
    matrix: &LazyMatrix,
    (format, compression): (Format, Option<Compression>),
    output: &mut (dyn Write + Send),
    name: &str,
    workspace: &Workspace,
) -> Result<()> {
    format.require_domain(matrix.domain())?;
    format.require_rows(matrix.rows())?;
    if matrix.domain().ring().is_some() && format != Format::Gfm {
        return ring_output::write(matrix, (format, compression), output, name, workspace);
    }
    if matrix.whole().is_empty()
        && matches!(format, Format::Gap | Format::Png | Format::Alist | Format::Cado | Format::Deps)
    {
        return Err(Error::input(format!(
            "{format} cannot hold a {} matrix; choose gfm, text or mtx",
            matrix.shape_text()
        )));
    }
    let failed = |error: io::Error| failure(name, &error);
    with_compression(compression, output, name, workspace, |sink| match format {
        Format::Gfm => {
            gfm::write(ToWrite::LazyMatrix(matrix), Style::CANONICAL, workspace, &mut sink.output, &failed).map(drop)
        }
        Format::Text => text::write(matrix, b' ', sink),
        Format::Csv => text::write(matrix, b',', sink),
        Format::Mtx => mtx::write(matrix, sink),
        Format::Sms => sms::write(matrix, sink),
        Format::Alist => alist::write(matrix, sink),
        Format::Meataxe => meataxe::text::write(matrix, sink),
        Format::Gap => gap::write(matrix, sink),
        #[cfg(not(feature = "numpy"))]
        Format::Npy | Format::Npz => Err(Error::without_feature("numpy")),
        #[cfg(feature = "numpy")]
        Format::Npy => npy::write(matrix, sink),
        #[cfg(feature = "numpy")]
        Format::Npz => npz::write(sink, |sink| npy::write(matrix, sink)),
        Format::Pbm => pbm::write(matrix, sink),
        Format::Png => png::write(matrix, sink),
        Format::Raw => raw::write(matrix, sink),
        Format::Cado => sieves::write_cado(matrix, sink),
        Format::Deps => sieves::write_deps(matrix, sink),
        _ => format.require_written(),
    })
}
