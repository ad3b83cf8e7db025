//! The bytes of an input, from a file or a pipe, through gzip or zstd.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use flate2::bufread::GzDecoder;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd::zstd_safe::{DCtx, DParameter, ErrorCode, InBuffer, OutBuffer, get_error_name};

use super::{Evidence, Scanner, Stream, refuse};
use crate::error::{Error, Result, Setting, message};
use crate::progress::Progress;
use crate::store::fs::{FileId, Handle, Os, Sequential};
use crate::store::{Spool, Workspace};

/// Enough to recognise a format and the layout of a text.
pub(crate) const SAMPLE_BYTES: usize = 256 << 10;
const MAX_DECOMPRESSED_BYTES: u64 = 1 << 44;

pub(crate) struct Input {
    pub(crate) name: String,
    /// Unless it is a pipe or a device.
    pub(crate) file_id: Option<FileId>,
    /// The first bytes, after decompression.
    pub(crate) sample: Vec<u8>,
    pub(crate) evidence: Evidence,
    /// The sample as text. Decoding binary data would take longer than a small job.
    text: OnceLock<Arc<str>>,
    access: Access,
    workspace: Workspace,
}

enum Access {
    File(Arc<dyn Handle>),
    /// What follows the sample, until someone takes it.
    Once(Option<Stream>),
}

impl Input {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path, os: &Os, workspace: &Workspace) -> Result<Self> {
        let (name, file) = if path == Path::new("-") {
            if io::stdin().is_terminal() {
                return refuse("no input: name a file, or pipe a matrix in, as in `gfmat gen --size 8 | gfmat rank`");
            }
            ("standard input".into(), io::stdin().as_fd().try_clone_to_owned().map(File::from))
        } else {
            (path.display().to_string(), File::open(path))
        };
        let unopened = |error: io::Error| Error::opening(&name, &error);
        let mut file = file.map_err(unopened)?;
        let metadata = file.metadata().map_err(unopened)?;
        if metadata.is_dir() {
            return refuse(format!("{name} is a directory; name a file"));
        }
        // The files of /proc have no length, and standard input may have been read in part.
        let input = match file.stream_position() {
            Ok(position) if metadata.is_file() && position < metadata.len() => {
                let file = os.adopt_input(file, &metadata);
                match position {
                    0 => Self::from_file(&name, file, workspace),
                    _ => {
                        Self::from_stream(&name, Box::new(Sequential::part(file, position..metadata.len())), workspace)
                    }
                }
            }
            _ => {
                crate::host::enlarge_pipe(&file);
                Self::from_stream(&name, Box::new(file), workspace)
            }
        };
        Ok(Self { file_id: FileId::of(&metadata), ..input? })
    }

    pub(crate) fn from_file(name: &str, file: Arc<dyn Handle>, workspace: &Workspace) -> Result<Self> {
        let start = file.len().and_then(|len| Ok(file.bytes(0..len.min(SAMPLE_BYTES as u64))?.to_vec()));
        let sample = start.map_err(|error| Error::reading(&error).at(name))?;
        Ok(Self::new(name, sample, Access::File(file), workspace))
    }

    fn new(name: &str, sample: Vec<u8>, access: Access, workspace: &Workspace) -> Self {
        let (name, evidence, workspace) = (name.into(), Evidence::default(), workspace.clone());
        Self { name, file_id: None, sample, evidence, text: OnceLock::new(), access, workspace }
    }

    pub(crate) fn text(&self) -> &Arc<str> {
        self.text.get_or_init(|| Scanner::decode(&self.sample).into())
    }

    /// Whether the sample is all of the input.
    pub(crate) fn is_short(&self) -> bool {
        self.sample.len() < SAMPLE_BYTES
    }

    pub(crate) fn from_stream(name: &str, mut stream: Stream, workspace: &Workspace) -> Result<Self> {
        let sample = next_chunk(&mut stream).map_err(|error| error.at(name))?;
        // A pipe may have been waiting for its writer all this time.
        workspace.progress.begin("reading", None);
        let rest = Box::new(Counted { stream, progress: workspace.progress.clone() });
        Ok(Self::new(name, sample, Access::Once(Some(rest)), workspace))
    }

    /// Replaces the content of the input with the text that it stands for.
    pub(crate) fn replace_content(&mut self, file: Arc<dyn Handle>) -> Result<()> {
        *self = Self { file_id: self.file_id, ..Self::from_file(&self.name, file, &self.workspace)? };
        Ok(())
    }

    /// Takes off one layer of gzip or zstd, if there is one.
    pub(crate) fn decompressed(mut self) -> Result<Self> {
        let stream: Stream = match self.sample[..] {
            [0x1f, 0x8b, 8, ..] => Box::new(GzipMembers(Some(GzDecoder::new(BufReader::new(self.stream()?))))),
            // A frame, or the skippable one that pzstd starts with.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let window_log = (self.workspace.memory.available() / 3).max(1 << 21).ilog2().min(31);
                Box::new(ZstdFrames::new(self.stream()?, window_log)?)
            }
            _ => return Ok(self),
        };
        let mut stream: Stream = Box::new(Decompressed { stream, total: 0 });
        let sample = next_chunk(&mut stream).map_err(|error| error.at(&self.name))?;
        Ok(Self { sample, text: OnceLock::new(), access: Access::Once(Some(stream)), ..self })
    }

    pub(crate) fn require_content(&self) -> Result<()> {
        if self.sample.is_empty() {
            return refuse("it is empty; if it is a pipe, the command before may have failed");
        }
        Ok(())
    }

    /// The length, if it is known without reading on.
    pub(crate) fn len(&self) -> Option<u64> {
        match &self.access {
            Access::File(file) => file.len().ok(),
            Access::Once(_) => self.is_short().then_some(self.sample.len() as u64),
        }
    }

    pub(crate) fn is_file(&self) -> bool {
        matches!(self.access, Access::File(_))
    }

    /// All the bytes, from the start. It works only once unless [`Input::file`] was called before.
    pub(crate) fn stream(&mut self) -> Result<Stream> {
        match &mut self.access {
            Access::File(file) => {
                let len = file.len().map_err(|error| Error::reading(&error))?;
                self.workspace.progress.begin("reading", Some(len as f64));
                let stream = Box::new(Sequential::part(file.clone(), 0..len));
                Ok(Box::new(Counted { stream, progress: self.workspace.progress.clone() }))
            }
            Access::Once(rest) => {
                Ok(Box::new(Cursor::new(self.sample.clone()).chain(rest.take().expect("a pipe is read once"))))
            }
        }
    }

    pub(crate) fn scanner(&mut self) -> Result<Scanner> {
        Ok(Scanner::new(self.stream()?, &self.sample, self.evidence.clone()).within(self.workspace.memory.available()))
    }

    /// The bytes in a form that can be read again, which for a pipe is a copy.
    pub(crate) fn file(&mut self) -> Result<Arc<dyn Handle>> {
        if let Access::File(file) = &self.access {
            return Ok(file.clone());
        }
        let mut stream = self.stream()?;
        let mut spool = Spool::new(&self.workspace);
        while let chunk @ [_, ..] = &next_chunk(&mut stream)?[..] {
            spool.append(chunk)?;
        }
        let file = spool.finish();
        self.access = Access::File(file.clone());
        Ok(file)
    }
}

/// Reads as much as a sample holds, or what is left.
fn next_chunk(stream: &mut Stream) -> Result<Vec<u8>> {
    let mut chunk = Vec::with_capacity(SAMPLE_BYTES);
    stream.take(SAMPLE_BYTES as u64).read_to_end(&mut chunk).map(|_| chunk).map_err(|error| Error::reading(&error))
}

struct Counted {
    stream: Stream,
    progress: Arc<Progress>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.require_wanted().map_err(io::Error::other)?;
        self.stream.read(buffer).inspect(|&count| self.progress.advance(count as f64))
    }
}

/// One gzip member after the other. Tapes and some archivers pad them with zeros.
struct GzipMembers(Option<GzDecoder<BufReader<Stream>>>);

impl Read for GzipMembers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let mut rest = self.0.take().expect("it has just been read").into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

/// One zstd frame after the other. The crate's own reader tells its failures apart only by their words.
struct ZstdFrames {
    source: BufReader<Stream>,
    decoder: DCtx<'static>,
    is_within_frame: bool,
}

impl ZstdFrames {
    fn new(stream: Stream, window_log: u32) -> Result<Self> {
        let mut decoder = DCtx::try_create().ok_or_else(|| Error::out_of_memory("out of memory for zstd"))?;
        decoder
            .set_parameter(DParameter::WindowLogMax(window_log))
            .map_err(|code| Error::reading(&Self::failure(code)))?;
        Ok(Self { source: BufReader::with_capacity(DCtx::in_size(), stream), decoder, is_within_frame: false })
    }

    fn failure(code: ErrorCode) -> io::Error {
        if code.wrapping_neg() != ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge as usize {
            return io::Error::other(get_error_name(code));
        }
        let cure = message!("raise {}, or decompress it first", Setting::Memory);
        io::Error::other(Error::input(message!("its zstd window is too large for the budget; {}", cure)))
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut output = OutBuffer::around(buffer);
        while output.pos() == 0 && output.capacity() > 0 {
            let mut input = InBuffer::around(self.source.fill_buf()?);
            let has_ended = input.src.is_empty();
            if has_ended && !self.is_within_frame {
                break;
            }
            self.is_within_frame = self.decoder.decompress_stream(&mut output, &mut input).map_err(Self::failure)? > 0;
            let consumed = input.pos();
            self.source.consume(consumed);
            if has_ended && self.is_within_frame && output.pos() == 0 {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "incomplete frame"));
            }
        }
        Ok(output.pos())
    }
}

struct Decompressed {
    stream: Stream,
    total: u64,
}

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None if error.get_ref().is_some_and(|inner| inner.is::<Error>()) => error,
            None => io::Error::new(io::ErrorKind::InvalidData, error),
        })?;
        self.total += count as u64;
        if self.total > MAX_DECOMPRESSED_BYTES {
            Err(io::Error::other(Error::input("it decompresses to more than the limit of 16 TiB")))
        } else {
            Ok(count)
        }
    }
}
