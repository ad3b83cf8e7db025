//! Opens gfmat's own file. One on disk is used where it lies; a pipe is checked and kept as it comes.

use std::io::{self, BufReader};
use std::sync::Arc;

use super::common::{Content, Context, Input, Need, Reader};
use super::format::Format;
use crate::error::{Error, Result};
use crate::store::gfm::{self, GfmFile};
use crate::store::{LazyMatrix, Loaded, Spool};

/// A glance at a file with more stretches than this should not cost a read for each. Its metadata guards it instead.
const CHEAPLY_PINNED: u64 = 4096;

pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Result<Reader<'a>> {
    let header = gfm::Header::decode(&input.sample)?;
    input.evidence.declare(header.spec(), "its header")?;
    Ok(Box::new(move |input, _| read(input, &header, context)))
}

fn read(input: &mut Input, header: &gfm::Header, Context { options, workspace }: Context<'_>) -> Result<Content> {
    let is_file = input.is_file();
    let matrix = LazyMatrix::zeros(header.domain, header.rows, header.cols);
    let shape_alone = Content::new(Format::Gfm, Loaded { matrix, digest: 0, bytes: 0.0 });
    let handle = match options.need {
        need if header.has_numbers() && need != Need::Header => {
            let loaded =
                gfm::read_numbers(header, &mut BufReader::new(input.stream()?), need != Need::Checksums, workspace)?;
            return Ok(Content::new(Format::Gfm, loaded));
        }
        _ if is_file => input.file()?,
        // Reading to the end spares the command before this one a closed pipe.
        Need::Header => {
            return io::copy(&mut input.stream()?, &mut io::sink())
                .map(|_| shape_alone)
                .map_err(|error| Error::reading(&error));
        }
        Need::Checksums => return gfm::scan(&mut BufReader::new(input.stream()?), |_, _| Ok(())).map(|_| shape_alone),
        Need::Entries | Need::SomeEntries => {
            let mut spool = Spool::new(workspace);
            gfm::scan(&mut BufReader::new(input.stream()?), |bytes, _| spool.append(bytes))?;
            spool.finish()
        }
    };
    let file = GfmFile::from_handle(handle, &input.name)?;
    let needs_pins =
        options.need == Need::Entries || options.need == Need::SomeEntries && file.stretches() <= CHEAPLY_PINNED;
    let file = Arc::new(if is_file && needs_pins { file.pinned(workspace)? } else { file });
    let loaded = Loaded { matrix: file.matrix(), digest: file.digest(), bytes: file.stored_bytes() as f64 };
    Ok(Content { unchecked: is_file.then_some(file), ..Content::new(Format::Gfm, loaded) })
}
