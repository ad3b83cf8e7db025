//! Matrices that are read a rectangle at a time, wherever their entries come from.

use std::any::Any;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::{Description, Entry, Form, Pools, Rect, Reservation, SharedFile};
use crate::dense::Block;
use crate::domain::{Domain, Field, Number, Ring, Scalar, with_number_type};
use crate::error::Result;
use crate::kernel::{View, ViewMut, even_size, row_bytes};
use crate::parallel;
use crate::shapes::{self, Shape};

/// The most that a source takes for a temporary while it is read.
pub(crate) const TEMPORARY_BYTES: usize = 512 << 10;

/// Takes entries until it returns `false`.
pub(crate) type List<'a> = dyn FnMut(Entry) -> bool + 'a;

/// Immutable entries. No method is called with an empty rectangle, and none starts a thread.
pub(crate) trait Source: Send + Sync {
    /// Overwrites `target` with the entries from the given corner on.
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()>;

    /// Whether the rectangle is known to be zero without reading it. `false` is always a safe answer.
    fn is_zero(&self, _rect: &Rect) -> Result<bool> {
        Ok(false)
    }

    /// Lists the non-zero entries, in any order, if that is much cheaper than reading and the list takes them all.
    fn list(&self, rect: &Rect, _list: &mut List<'_>) -> Result<bool> {
        self.is_zero(rect)
    }

    /// Says that the rectangle will be read soon.
    fn prefetch(&self, _rect: &Rect) {}

    /// The entries, if they lie in memory.
    fn view(&self) -> Option<View<'_>> {
        None
    }

    /// The transpose of the rectangle, if that is a matrix which this source is made of.
    fn transpose(&self, _rect: &Rect) -> Option<LazyMatrix> {
        None
    }

    /// Describes the rectangle for a worker. On `None`, the caller puts the whole source into the shared store.
    fn describe(&self, _rect: &Rect, _describer: &mut dyn Describer) -> Result<Option<Description>> {
        Ok(None)
    }

    /// The source itself, if it is a file or a grid that others can use directly. Those are built on this trait.
    fn as_any(&self) -> Option<&dyn Any> {
        None
    }
}

/// [`Source::read`] for a source that can always list its entries.
pub(crate) fn read_listed(source: &dyn Source, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
    target.clear();
    let rect = Rect::under(top, left, target.view());
    let mut put = |entry: Entry| {
        target.set(entry.row - top, entry.col - left, entry.value);
        true
    };
    source.list(&rect, &mut put).map(drop)
}

/// A matrix of any domain, as a rectangle of a [`Source`] of words. Cloning and slicing copy no entries.
#[derive(Clone)]
pub(crate) struct LazyMatrix {
    domain: Domain,
    pools: Pools,
    rect: Rect,
    source: Arc<dyn Source>,
    source_shape: (usize, usize),
    /// A hash of how the matrix was made, and from what, but not of where its entries lie.
    lineage: u64,
}

/// Equal hashes mean equal entries, within one job. That is how a resumed run knows a step for the same step.
impl Hash for LazyMatrix {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.lineage, self.shape()).hash(state);
    }
}

/// A hash that is the same in every process of one build.
pub(crate) fn fingerprint(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl LazyMatrix {
    pub(crate) fn new(domain: impl Into<Domain>, rows: usize, cols: usize, source: impl Source + 'static) -> Self {
        Self::shared(domain, rows, cols, Arc::new(source))
    }

    pub(crate) fn shared(domain: impl Into<Domain>, rows: usize, cols: usize, source: Arc<dyn Source>) -> Self {
        let (domain, rect) = (domain.into(), Rect::new(0..rows, 0..cols));
        Self { domain, pools: Pools::default(), rect, source, source_shape: (rows, cols), lineage: 0 }
    }

    /// A matrix whose source moves the words of this one about.
    pub(crate) fn rearranged(&self, rows: usize, cols: usize, source: impl Source + 'static) -> Self {
        Self::new(self.domain, rows, cols, source).with_pools(self.pools.clone())
    }

    /// Only a ring with long numbers keeps them, since in any other the top bit of a word is part of its number.
    pub(crate) fn with_pools(self, pools: Pools) -> Self {
        if self.domain.ring().is_some_and(Ring::has_long_numbers) { Self { pools, ..self } } else { self }
    }

    pub(super) fn pools(&self) -> &Pools {
        &self.pools
    }

    /// Sets the lineage. `origin` must cover all that decides the entries, besides the job itself.
    pub(crate) fn known_as(self, origin: impl Hash) -> Self {
        Self { lineage: fingerprint(origin), ..self }
    }

    pub(crate) fn resident(
        domain: impl Into<Domain>,
        block: impl Into<Arc<Block>>,
        reservation: Option<Reservation>,
    ) -> Self {
        let block = block.into();
        Self::new(domain, block.view().rows(), block.view().cols(), Resident { block, _reservation: reservation })
    }

    /// Builds a matrix in memory. The caller must have bounded its size.
    pub(crate) fn from_fn(domain: impl Into<Domain>, (rows, cols): Shape, entry: impl Fn(usize, usize) -> u64) -> Self {
        let domain = domain.into();
        let mut block = Block::small(rows, cols, domain.entry_bits());
        let mut view = block.view_mut();
        (0..if cols > 0 { rows } else { 0 })
            .for_each(|row| (0..cols).for_each(|col| view.set(row, col, entry(row, col))));
        Self::resident(domain, block, None)
    }

    pub(crate) fn domain(&self) -> Domain {
        self.domain
    }

    /// For the algorithms of finite fields and Z/n, to which `ops` gives nothing else.
    pub(crate) fn field(&self) -> Field {
        self.domain.finite().expect("only a matrix over a finite field or Z/n comes here")
    }

    /// For the algorithms of Q, Z/n and R, to which `ops` gives nothing else.
    pub(crate) fn ring(&self) -> Ring {
        self.domain.ring().expect("only a matrix over a ring comes here")
    }

    /// The number that one of its words stands for, in the type of its ring.
    pub(crate) fn number<T: Number>(&self, word: u64) -> Result<T> {
        self.pools.number(word, self.ring())
    }

    pub(crate) fn rational(&self, word: u64) -> Result<RBig> {
        with_number_type!(self.ring(), T => self.number(word).map(T::into_rational))
    }

    /// The numerator and the denominator that a word over Q stands for. Unlike an `RBig`, they cost no gcd.
    pub(crate) fn fraction(&self, word: u64) -> Result<(IBig, UBig)> {
        self.pools.fraction(word)
    }

    /// Whether any of its words may stand for a number in a pool.
    pub(crate) fn has_long_numbers(&self) -> bool {
        self.pools.has_numbers()
    }

    /// Appends the number that a word stands for, as a gfm file holds it.
    pub(crate) fn encode(&self, word: u64, bytes: &mut Vec<u8>) -> Result<()> {
        with_number_type!(self.ring(), T => self.pools.encode::<T>(word, self.ring(), bytes))
    }

    pub(crate) fn scalar(&self, word: u64) -> Result<Scalar> {
        match self.domain {
            Domain::Field(field) => Ok(Scalar::Finite(field, word)),
            Domain::Ring(ring) => Ok(Scalar::Ring(ring, self.rational(word)?)),
        }
    }

    pub(crate) fn scalar_at(&self, row: usize, col: usize) -> Result<Scalar> {
        self.scalar(self.entry(row, col)?)
    }

    /// As text that reads back to the same value.
    pub(crate) fn format_entry(&self, word: u64) -> Result<String> {
        match self.domain {
            Domain::Field(_) => Ok(word.to_string()),
            Domain::Ring(ring) => with_number_type!(ring, T => Ok(self.number::<T>(word)?.format_entry())),
        }
    }

    /// With the zeros.
    pub(crate) fn entries(&self) -> f64 {
        self.rows() as f64 * self.cols() as f64
    }

    pub(crate) fn title(&self) -> String {
        format!("{} matrix over {}", self.shape_text(), self.domain.full_name())
    }

    /// If the words lie in memory: a hash that differs between any two matrices of one shape and field.
    pub(crate) fn digest_in_memory(&self) -> Option<u64> {
        let view = self.view()?;
        Some((0..view.rows()).fold(0, |digest, row| twox_hash::XxHash3_64::oneshot_with_seed(digest, view.row(row))))
    }

    pub(crate) fn bits(&self) -> usize {
        self.domain.entry_bits()
    }

    pub(crate) fn rows(&self) -> usize {
        self.rect.rows.len()
    }

    pub(crate) fn cols(&self) -> usize {
        self.rect.cols.len()
    }

    pub(crate) fn shape(&self) -> Shape {
        (self.rows(), self.cols())
    }

    pub(crate) fn shape_text(&self) -> String {
        shapes::format_shape(self.shape())
    }

    pub(crate) fn whole(&self) -> Rect {
        Rect::new(0..self.rows(), 0..self.cols())
    }

    pub(crate) fn entry(&self, row: usize, col: usize) -> Result<u64> {
        Ok(self.part(&Rect::new(row..row + 1, col..col + 1)).to_small_block()?.view().get(0, 0))
    }

    /// The size of the entries without any compression.
    pub(crate) fn raw_bytes(&self) -> f64 {
        self.rows() as f64 * row_bytes(self.cols(), self.bits()) as f64
    }

    fn in_source(&self, rect: &Rect) -> Rect {
        assert!(rect.rows.end <= self.rows() && rect.cols.end <= self.cols());
        rect.moved(self.rect.rows.start, self.rect.cols.start)
    }

    pub(crate) fn part(&self, rect: &Rect) -> Self {
        Self { rect: self.in_source(rect), ..self.clone() }.known_as((self.lineage, rect))
    }

    pub(crate) fn row_range(&self, rows: Range<usize>) -> Self {
        self.part(&Rect::new(rows, 0..self.cols()))
    }

    pub(crate) fn col_range(&self, cols: Range<usize>) -> Self {
        self.part(&Rect::new(0..self.rows(), cols))
    }

    /// Reads on the calling thread.
    pub(crate) fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        let rect = self.in_source(&Rect::under(top, left, target.view()));
        if rect.is_empty() { Ok(()) } else { self.source.read(rect.rows.start, rect.cols.start, target) }
    }

    /// Reads everything, on all threads. Bands are as wide as can be, since columns may come from anywhere in a row.
    pub(crate) fn load(&self, target: ViewMut<'_>) -> Result<()> {
        assert_eq!((target.rows(), target.cols()), (self.rows(), self.cols()));
        let parts = (self.raw_bytes() / TEMPORARY_BYTES as f64) as usize;
        if parts <= 1 {
            return self.read(0, 0, target);
        }
        let parts = parts.min(4 * parallel::threads());
        let height = self.rows().div_ceil(parts).max(1).next_multiple_of(256);
        let across = (parts / self.rows().div_ceil(height).max(1)).max(1);
        let width = even_size(self.cols(), self.cols().div_ceil(across).next_multiple_of(4096), 4096);
        parallel::try_for_each(target.into_blocks(height, width), |(top, left, block)| self.read(top, left, block))
    }

    pub(crate) fn is_zero_in(&self, rect: &Rect) -> Result<bool> {
        Ok(rect.is_empty() || self.source.is_zero(&self.in_source(rect))?)
    }

    /// Whether the matrix is known to be zero without reading it.
    pub(crate) fn is_zero(&self) -> Result<bool> {
        self.is_zero_in(&self.whole())
    }

    pub(crate) fn list(&self, list: &mut List<'_>) -> Result<bool> {
        let top = self.rect.rows.start;
        let left = self.rect.cols.start;
        Ok(self.rect.is_empty()
            || self
                .source
                .list(&self.rect, &mut |entry| list(Entry { row: entry.row - top, col: entry.col - left, ..entry }))?)
    }

    /// Lists the non-zero entries in `rect`, numbered as in the whole matrix.
    pub(crate) fn list_in(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let top = rect.rows.start;
        let left = rect.cols.start;
        self.part(rect).list(&mut |entry| list(Entry { row: top + entry.row, col: left + entry.col, ..entry }))
    }

    /// The non-zero entries, in any order, if they can be listed cheaply and are at most `limit`.
    pub(crate) fn few_entries(&self, limit: usize) -> Result<Option<Vec<Entry>>> {
        let mut entries = Vec::new();
        let is_complete = self.list(&mut |entry| {
            entries.push(entry);
            entries.len() <= limit
        })?;
        Ok(is_complete.then_some(entries))
    }

    /// Whether its first entries can be listed cheaply, and so most likely all.
    pub(crate) fn starts_sparse(&self) -> Result<bool> {
        let mut count = 0;
        let is_complete = self.list(&mut |_| {
            count += 1;
            count < 1 << 16
        })?;
        Ok(is_complete || count == 1 << 16)
    }

    pub(crate) fn prefetch(&self) {
        if !self.rect.is_empty() {
            self.source.prefetch(&self.rect);
        }
    }

    /// The entries, if they can be used where they lie.
    pub(crate) fn view(&self) -> Option<View<'_>> {
        let is_on_byte = (self.rect.cols.start * self.bits()).is_multiple_of(8);
        self.source.view().filter(|_| is_on_byte).map(|view| view.part(self.rect.rows.clone(), self.rect.cols.clone()))
    }

    /// Describes the matrix for a worker, naming only files that a reader of it, or of any part of it, may touch.
    pub(crate) fn describe(&self, describer: &mut dyn Describer) -> Result<Description> {
        if self.domain.finite().is_none() {
            return Ok(Description::of(&self.rect, Form::Numbers(describer.share(self)?)));
        } else if self.rect.is_empty() {
            return Ok(Description::zeros(&self.rect));
        }
        if let Some(description) = self.source.describe(&self.rect, describer)? {
            return Ok(description);
        }
        let (rows, cols) = self.source_shape;
        let file = describer.share(&Self { rect: Rect::new(0..rows, 0..cols), ..self.clone() })?;
        Ok(Description { rows, cols, form: Form::File(file) }.part(&self.rect))
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.rect == other.rect
    }

    /// Whether both are known to have the same entries: one is a clone of the other, or both lie at one place in memory.
    pub(crate) fn shares_entries_with(&self, other: &Self) -> bool {
        let place = |matrix: &Self| Some(matrix.view().filter(|view| view.rows() > 0)?.row(0).as_ptr());
        (self.domain, self.shape()) == (other.domain, other.shape())
            && (self.entries() == 0.0 || self.is_same(other) || place(self).is_some() && place(self) == place(other))
    }

    pub(super) fn source(&self) -> &Arc<dyn Source> {
        &self.source
    }

    pub(super) fn rect_in_source(&self) -> &Rect {
        &self.rect
    }

    /// A copy, read on all threads. The caller has seen to the memory.
    pub(crate) fn to_block(&self) -> Result<Block> {
        let mut block = Block::zeros(self.rows(), self.cols(), self.bits())?;
        self.load(block.view_mut()).map(|()| block)
    }

    /// A copy of a matrix whose size the program itself bounds.
    pub(crate) fn to_small_block(&self) -> Result<Block> {
        let mut block = Block::small(self.rows(), self.cols(), self.bits());
        self.read(0, 0, block.view_mut())?;
        Ok(block)
    }
}

/// The source whose entries lie in memory.
struct Resident {
    block: Arc<Block>,
    _reservation: Option<Reservation>,
}

impl Source for Resident {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let Rect { rows, cols } = Rect::under(top, left, target.view());
        target.copy_cols(0, self.block.view().row_range(rows), cols);
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        let view = self.block.view().part(rect.rows.clone(), rect.cols.start / 8 * 8..rect.cols.end);
        Ok((0..view.rows()).all(|row| view.next_nonzero(row, rect.cols.start % 8).is_none()))
    }

    fn view(&self) -> Option<View<'_>> {
        Some(self.block.view())
    }
}

/// A matrix that has been read, and what is known of it without reading it again.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub(crate) matrix: LazyMatrix,
    /// A hash that differs between any two inputs that hold different entries.
    pub(crate) digest: u64,
    /// Its size where it lies now.
    pub(crate) bytes: f64,
}

impl Loaded {
    /// Adds the pool that was filled while its words were collected.
    pub(crate) fn with_pools(self, pools: Pools) -> Self {
        Self { digest: fingerprint((self.digest, pools.digest())), matrix: self.matrix.with_pools(pools), ..self }
    }
}

/// Helps to describe a matrix for a worker, by dealing with the parts that are not in the shared store yet.
pub(crate) trait Describer {
    /// Notes that the matrix needs the result of an unfinished task, and so that its description is incomplete.
    fn awaits(&mut self, task: usize);

    /// Whether this is the directory that the workers share. The results of earlier jobs lie in others.
    fn is_shared(&self, directory: &Path) -> bool;

    /// Puts a matrix that only this process can read into the shared store.
    fn share(&mut self, matrix: &LazyMatrix) -> Result<SharedFile>;
}
