//! Matrices in the files of a scratch directory, which other hosts may write and read too.

use std::sync::{Arc, OnceLock, Weak};

use super::description::{LinkedInput, SharedFile};
use super::fs::{Advice, Appender, changed_during_the_run};
use super::gfm::{self, GfmFile, Opener, Style, ToWrite};
use super::{Describer, Description, Form, LazyMatrix, List, Rect, ScratchDir, Source, Workspace};
use crate::domain::Field;
use crate::error::{Error, Message, Result, message};
use crate::kernel::ViewMut;

/// When a new file is made durable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syncing {
    Unlikely,
    Later,
    /// At once, for other hosts: until then a network file system may neither show the file nor report a full disk.
    Now,
    /// Before other hosts hear of it, by whoever calls [`ScratchDir::take_unsynced`].
    Behind,
}

/// Keeps the files of a result from being deleted.
pub(crate) type KeepAlive = Arc<()>;

impl ScratchDir {
    /// Writes a new file of tiles, uncompressed.
    pub(crate) fn save(
        &self,
        content: ToWrite<'_>,
        tile_bytes: usize,
        syncing: Syncing,
        workspace: &Workspace,
    ) -> Result<SharedFile> {
        let (name, file) = self.create_file()?;
        let mut output = Appender::new(file.clone(), syncing != Syncing::Unlikely);
        let style = Style { tile_bytes, may_compress: false, is_a_stage: false };
        let sync = || match syncing {
            Syncing::Now => file.sync(),
            // It stays open, since on NFS closing it would wait for its bytes too.
            Syncing::Behind => self.leave_unsynced(file.clone()),
            Syncing::Unlikely | Syncing::Later => Ok(()),
        };
        let failure = |error| self.failure(&error);
        let written = gfm::write(content, style, workspace, &mut output, &failure);
        let synced = written.and_then(|digest| sync().map(|()| digest).map_err(|error| self.failure(&error)));
        let digest = synced.inspect_err(|_| self.discard(&name))?;
        file.advise(0..output.len, Advice::Complete);
        Ok(SharedFile { name, digest, bytes: output.len, input: None })
    }

    /// Reads the matrix over Q in a file of this directory.
    pub(crate) fn numbers(self: &Arc<Self>, file: &SharedFile, workspace: &Workspace) -> Result<LazyMatrix> {
        let shown = self.path().join(&file.name).display().to_string();
        let handle = self.await_file(&file.name).map_err(|error| Error::reading(&error).at(&shown))?;
        let opened = GfmFile::open(Box::new(move || Ok(handle.clone())), &shown, true)?;
        if opened.digest() != file.digest {
            return Err(changed_scratch_file(&shown));
        }
        opened.numbers(workspace)
    }

    /// The matrix in a file of this directory. The file is not opened until it is read. If it `is_taken_as_dense`, it
    /// is not even opened to tell where it has zeros.
    pub(crate) fn matrix(
        self: &Arc<Self>,
        file: &SharedFile,
        field: Field,
        (rows, cols): (usize, usize),
        keep_alive: &KeepAlive,
        is_taken_as_dense: bool,
    ) -> LazyMatrix {
        let directory = self.clone();
        let file = file.clone();
        let _keep_alive = keep_alive.clone();
        LazyMatrix::new(
            field,
            rows,
            cols,
            Tiles {
                directory,
                file,
                expected: (field, rows, cols),
                opened: OnceLock::new(),
                is_taken_as_dense,
                _keep_alive,
            },
        )
    }
}

fn changed_scratch_file(name: &str) -> Error {
    Error::environment(message!("{name} has changed during the run; {}", Message::try_again()))
}

/// The source that reads one gfm file of a scratch directory.
struct Tiles {
    directory: Arc<ScratchDir>,
    file: SharedFile,
    expected: (Field, usize, usize),
    opened: OnceLock<GfmFile>,
    is_taken_as_dense: bool,
    _keep_alive: KeepAlive,
}

impl Tiles {
    fn open(&self) -> Result<&GfmFile> {
        if let Some(file) = self.opened.get() {
            return Ok(file);
        }
        let opener = |name: &str| -> Opener {
            let directory = self.directory.clone();
            let name = name.to_owned();
            Box::new(move || directory.await_file(&name))
        };
        let input = self.file.input.as_ref();
        let path = self.directory.path().join(&self.file.name);
        let shown = input.map_or_else(|| path.display().to_string(), |input| input.name.clone());
        let mut file = GfmFile::open(opener(&self.file.name), &shown, input.is_none())?;
        let header = file.header();
        if file.digest() != self.file.digest || (header.field(), header.rows, header.cols) != self.expected {
            return Err(match input {
                Some(_) => changed_during_the_run().at(shown),
                None => changed_scratch_file(&shown),
            });
        }
        if let Some(input) = input {
            file = file.with_pins(opener(&input.pins));
        }
        Ok(self.opened.get_or_init(|| file))
    }
}

impl Source for Tiles {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        self.open()?.read(top, left, target)
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        Ok(!self.is_taken_as_dense && self.open()?.is_zero(rect)?)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        self.open()?.list(rect, list)
    }

    fn prefetch(&self, rect: &Rect) {
        self.open().into_iter().for_each(|file| file.prefetch(rect));
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        if !describer.is_shared(self.directory.path()) {
            return Ok(None);
        }
        let (_, rows, cols) = self.expected;
        Ok(Some(Description { rows, cols, form: Form::File(self.file.clone()) }.part(rect)))
    }
}

/// Puts matrices that only this process can read into a scratch directory, each once.
pub(crate) struct SharedCopies {
    directory: Arc<ScratchDir>,
    workspace: Workspace,
    tile_bytes: usize,
    copies: Vec<(Weak<dyn Source>, Rect, SharedFile)>,
}

impl SharedCopies {
    pub(crate) fn new(directory: Arc<ScratchDir>, workspace: &Workspace, tile_bytes: usize) -> Self {
        Self { directory, workspace: workspace.clone(), tile_bytes, copies: Vec::new() }
    }

    pub(crate) fn directory(&self) -> &std::path::Path {
        self.directory.path()
    }

    /// A gfm file on the same file system is linked, and anything else copied.
    pub(crate) fn share(&mut self, matrix: &LazyMatrix) -> Result<SharedFile> {
        let source = Arc::downgrade(matrix.source());
        let rect = matrix.rect_in_source();
        if let Some((.., file)) = self.copies.iter().find(|(known, part, _)| known.ptr_eq(&source) && part == rect) {
            return Ok(file.clone());
        }
        // A job of many phases shares an image for each, which no task needs once its matrix is gone.
        let unused = self.copies.extract_if(.., |(known, ..)| known.strong_count() == 0);
        unused.for_each(|(.., file)| self.directory.discard(&file.name));
        let name = ScratchDir::new_name();
        let input = matrix.source().as_any().and_then(|file| file.downcast_ref::<GfmFile>());
        let file = match input.filter(|file| file.link(&self.directory.path().join(&name)).is_ok()) {
            Some(file) => {
                let pins = self.directory.leave_copy(file.pins(&self.workspace.unreported())?)?;
                SharedFile {
                    name,
                    digest: file.digest(),
                    bytes: 0,
                    input: Some(LinkedInput { name: file.name().into(), pins }),
                }
            }
            None => self.directory.save(ToWrite::LazyMatrix(matrix), self.tile_bytes, Syncing::Now, &self.workspace)?,
        };
        self.copies.push((source, rect.clone(), file.clone()));
        Ok(file)
    }
}

#[test]
fn a_worker_notices_an_overwrite_even_if_the_input_was_opened_without_pins() {
    use crate::reference::{Naive, SeededRng, gfm_bytes, workspace};

    let (field, rng) = (Field::any(2, 8), &mut SeededRng::new(1));
    let [first, second] = [(); 2].map(|()| Naive::random(field, 600, 600, rng));
    let (place, fs) =
        (tempfile::tempdir().unwrap(), Arc::new(super::fs::Os::default()) as Arc<dyn super::fs::FileSystem>);
    let path = place.path().join("a.gfm");
    std::fs::write(&path, gfm_bytes(&first.lazy(), gfm::TILE_BYTES)).unwrap();
    let input = Arc::new(GfmFile::from_handle(fs.open(&path).unwrap(), "a.gfm").unwrap()).matrix();
    let directory = ScratchDir::private(&fs, place.path()).unwrap();
    let workspace = Workspace { fs, ..workspace(1 << 20) };
    let shared = SharedCopies::new(directory.clone(), &workspace, gfm::TILE_BYTES).share(&input).unwrap();
    let on_worker = directory.matrix(&shared, field, (600, 600), &KeepAlive::default(), false);
    assert!(shared.input.is_some() && Naive::read(&on_worker) == first);

    std::fs::write(&path, gfm_bytes(&second.lazy(), gfm::TILE_BYTES)).unwrap();
    assert!(on_worker.to_small_block().is_err_and(|error| error.to_string().contains("has changed")));
}
