//! Black and white pictures, as M4RI writes them: 1 is black.

use std::io::BufReader;
use std::sync::Arc;

use png::{BitDepth, ColorType, DecodingError};

use crate::error::{Error, Result, Setting, message};
use crate::formats::common::{Sink, Values, push_pixels};
use crate::store::fs::{Handle, Sequential};
use crate::store::{FlatWriter, LazyMatrix, Loaded, Sorter, Workspace};

pub(super) const MAGIC: &[u8] = b"\x89PNG";

/// Adam7's passes: the first row and column of each, and its steps down and across.
const INTERLACED: [[usize; 4]; 7] =
    [[0, 0, 8, 8], [0, 4, 8, 8], [4, 0, 8, 4], [0, 2, 4, 4], [2, 0, 4, 2], [0, 1, 2, 2], [1, 0, 2, 1]];

fn unreadable(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(error) => Error::reading(&error),
        DecodingError::LimitsExceeded => too_wide(),
        other => Error::input(format!("the picture is damaged ({other}); restore it from a copy, or make it again")),
    }
}

fn too_wide() -> Error {
    Error::input(message!("a row of the picture is too long for the budget; raise {}, or use pbm", Setting::Memory))
}

pub(super) fn read(file: &Arc<dyn Handle>, values: Values, workspace: &Workspace) -> Result<Loaded> {
    let input = BufReader::new(Sequential::new(file.clone()).map_err(|error| Error::reading(&error))?);
    // The decoder holds a few rows, each several times.
    let mut decoder =
        png::Decoder::new_with_limits(input, png::Limits { bytes: (workspace.memory.available() / 16).max(1 << 16) });
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info().map_err(unreadable)?;
    let rows = reader.info().height as usize;
    let cols = reader.info().width as usize;
    let is_interlaced = reader.info().interlaced;
    let (colours, depth) = reader.output_color_type();
    let sample_bytes = if depth == BitDepth::Sixteen { 2 } else { 1 };
    let pixel_bytes = colours.samples() * sample_bytes;
    let colour_bytes =
        pixel_bytes - if matches!(colours, ColorType::GrayscaleAlpha | ColorType::Rgba) { sample_bytes } else { 0 };

    let mut flat = FlatWriter::new(workspace, values.domain);
    let mut sorter = Sorter::new(workspace, rows, cols)?;
    let mut batch = Vec::new();
    for &[top, left, down, across] in
        if is_interlaced { &INTERLACED[..] } else { &[[0, 0, 1, 1]] }.iter().filter(|pass| pass[1] < cols)
    {
        for row in (top..rows).step_by(down) {
            let line = reader
                .next_row()
                .map_err(unreadable)?
                .ok_or_else(|| Error::input("the picture has too few rows; it may be truncated"))?;
            for (pixel, col) in line.data().chunks_exact(pixel_bytes).zip((left..cols).step_by(across)) {
                let (colour, alpha) = pixel.split_at(colour_bytes);
                if !matches!(colour[0], 0 | 255)
                    || colour.iter().any(|&byte| byte != colour[0])
                    || alpha.iter().any(|&byte| byte != 255)
                {
                    return Err(Error::input(format!(
                        "the pixel in row {row}, column {col} is neither black nor white; convert the picture to 1 bit first"
                    )));
                }
                match (is_interlaced, colour[0] == 0) {
                    (false, is_black) => batch.push(is_black.into()),
                    (true, true) => sorter.push(row, col, 1)?,
                    (true, false) => {}
                }
                if batch.len() == 4096 {
                    flat.extend(&std::mem::take(&mut batch))?;
                }
            }
        }
    }
    reader.finish().map_err(unreadable)?;
    flat.extend(&batch)?;
    if is_interlaced { sorter.finish(values.domain, &|_| Ok(1)) } else { flat.finish(rows, cols) }
}

/// A grey picture whose rows `draw` supplies.
pub(super) fn write_grey(
    sink: &mut Sink<'_>,
    (rows, cols): (usize, usize),
    depth: BitDepth,
    draw: impl FnMut(&mut Sink<'_>) -> Result<()>,
) -> Result<()> {
    sink.through_encoder(
        |output, fill| {
            let mut encoder = png::Encoder::new(output, cols as u32, rows as u32);
            encoder.set_color(ColorType::Grayscale);
            encoder.set_depth(depth);
            encoder.set_filter(png::Filter::NoFilter);
            let mut writer = encoder.write_header()?;
            let mut stream = writer.stream_writer_with_size(64 << 10)?;
            fill(&mut stream)?;
            stream.finish()?;
            Ok(writer.finish()?)
        },
        draw,
    )
}

pub(super) fn write(matrix: &LazyMatrix, sink: &mut Sink<'_>) -> Result<()> {
    if matrix.rows().max(matrix.cols()) > i32::MAX as usize {
        return Err(Error::input(format!(
            "png cannot hold a {} matrix; choose pbm, or draw it with `gfmat plot`",
            matrix.shape_text()
        )));
    } else if matrix.cols() / 8 > (sink.workspace.memory.available() / 8).max(1 << 16) {
        return Err(too_wide());
    }
    write_grey(sink, (matrix.rows(), matrix.cols()), BitDepth::One, |sink| {
        sink.put_rows(matrix, |bytes, row, _, _| push_pixels(bytes, row, 0xff))
    })
}
