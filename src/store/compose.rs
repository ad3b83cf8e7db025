//! Matrices put together from others, without copying an entry until it is read.

use super::{Describer, Description, Entry, Form, LazyMatrix, List, Pools, Rect, Source, fingerprint};
use crate::dense::{Block, Selection};
use crate::domain::Domain;
use crate::error::Result;
use crate::kernel::{ViewMut, transpose};

/// A matrix and the place of its corner in a larger one.
#[derive(Clone, Hash)]
pub(crate) struct Piece {
    pub(crate) top: usize,
    pub(crate) left: usize,
    pub(crate) matrix: LazyMatrix,
}

impl LazyMatrix {
    pub(crate) fn zeros(domain: impl Into<Domain>, rows: usize, cols: usize) -> Self {
        Self::new(domain, rows, cols, BlockMatrix::new(Vec::new())).known_as("zeros")
    }

    pub(crate) fn identity(domain: impl Into<Domain>, size: usize) -> Self {
        Self::ones(domain, (0..size).into(), size)
    }

    /// A matrix of zeros, except that each row has a 1 in the column that `columns` gives it, if any.
    pub(crate) fn ones(domain: impl Into<Domain>, columns: Selection, cols: usize) -> Self {
        let origin = fingerprint(("ones", &columns));
        Self::new(domain, columns.len(), cols, Ones(columns)).known_as(origin)
    }

    /// A matrix made of `pieces`, which must not overlap, with zeros elsewhere.
    pub(crate) fn block_matrix(domain: impl Into<Domain>, rows: usize, cols: usize, mut pieces: Vec<Piece>) -> Self {
        pieces.retain(|piece| !piece.matrix.whole().is_empty());
        match &pieces[..] {
            [only] if (only.matrix.rows(), only.matrix.cols()) == (rows, cols) => only.matrix.clone(),
            _ => {
                let origin = fingerprint(("mosaic", &pieces));
                let domain = domain.into();
                let mut pools = Pools::default();
                if domain.ring().is_some() {
                    let renumberings;
                    (pools, renumberings) = Pools::joined(pieces.iter().map(|piece| piece.matrix.pools()));
                    for (piece, renumbering) in pieces.iter_mut().zip(renumberings) {
                        let Some(renumbering) = renumbering else { continue };
                        piece.matrix = piece.matrix.mapped(domain, move |word| Ok(renumbering.of(word)));
                    }
                }
                Self::new(domain, rows, cols, BlockMatrix::new(pieces)).with_pools(pools).known_as(origin)
            }
        }
    }

    /// Puts `parts` one below the other. There must be at least one, and all equally wide.
    pub(crate) fn stack(parts: &[Self]) -> Self {
        let mut pieces = Vec::new();
        let mut rows = 0;
        for part in parts {
            assert_eq!(part.cols(), parts[0].cols());
            pieces.push(Piece { top: rows, left: 0, matrix: part.clone() });
            rows += part.rows();
        }
        Self::block_matrix(parts[0].domain(), rows, parts[0].cols(), pieces)
    }

    /// Puts `parts` side by side. There must be at least one, and all equally tall.
    pub(crate) fn beside(parts: &[Self]) -> Self {
        let mut pieces = Vec::new();
        let mut cols = 0;
        for part in parts {
            assert_eq!(part.rows(), parts[0].rows());
            pieces.push(Piece { top: 0, left: cols, matrix: part.clone() });
            cols += part.cols();
        }
        Self::block_matrix(parts[0].domain(), parts[0].rows(), cols, pieces)
    }

    pub(crate) fn transposed(&self) -> Self {
        let rect = self.rect_in_source();
        let original = (!rect.is_empty()).then(|| self.source().transpose(rect)).flatten();
        let transposed = original.filter(|original| original.domain() == self.domain());
        transposed
            .unwrap_or_else(|| self.rearranged(self.cols(), self.rows(), Transposed(self.clone())))
            .known_as(("transposed", self))
    }

    /// All rows one after the other, in a single row. Its entries are whole bytes.
    pub(crate) fn flattened(&self) -> Self {
        self.rearranged(1, self.rows() * self.cols(), Flattened(self.clone())).known_as(("flattened", self))
    }

    /// Reads into columns of `target` that need not start on a byte.
    pub(crate) fn read_at_col(&self, mut target: ViewMut<'_>, col: usize) -> Result<()> {
        let ragged = if self.bits() == 1 { col % 8 } else { 0 };
        if ragged == 0 {
            return self.read(0, 0, target.col_range(col..col + self.cols()));
        }
        let head = (8 - ragged).min(self.cols());
        for (top, _, mut band) in target.reborrow().into_blocks(1 << 16, usize::MAX) {
            let first = self.part(&Rect::new(top..top + band.rows(), 0..head)).to_small_block()?;
            band.copy_cols(col, first.view(), 0..head);
        }
        self.read(0, head, target.col_range(col + head..col + self.cols()))
    }
}

/// The source behind [`LazyMatrix::block_matrix`]: pieces that do not overlap, and zeros elsewhere.
struct BlockMatrix {
    /// The pieces are sorted from the top down.
    pieces: Vec<Piece>,
    tallest: usize,
}

impl BlockMatrix {
    fn new(mut pieces: Vec<Piece>) -> Self {
        pieces.sort_by_key(|piece| piece.top);
        Self { tallest: pieces.iter().map(|piece| piece.matrix.rows()).max().unwrap_or(0), pieces }
    }

    /// What each piece contributes to `rect`, and where within it.
    fn overlaps<'a>(&'a self, rect: &'a Rect) -> impl Iterator<Item = (LazyMatrix, Rect)> + 'a {
        let first = self.pieces.partition_point(|piece| piece.top + self.tallest <= rect.rows.start);
        let candidates = self.pieces[first..].iter().take_while(|piece| piece.top < rect.rows.end);
        candidates.filter_map(move |Piece { top, left, matrix }| {
            let covered = Rect::new(*top..top + matrix.rows(), *left..left + matrix.cols());
            let common = covered.intersect(rect);
            (!common.is_empty()).then(|| (matrix.part(&common.within(&covered)), common.within(rect)))
        })
    }
}

impl Source for BlockMatrix {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let rect = Rect::under(top, left, target.view());
        let covered: usize = self.overlaps(&rect).map(|(part, _)| part.rows() * part.cols()).sum();
        if covered < target.rows() * target.cols() {
            target.clear();
        }
        self.overlaps(&rect)
            .try_for_each(|(part, place)| part.read_at_col(target.row_range(place.rows), place.cols.start))
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.overlaps(rect).try_fold(true, |so_far, (part, _)| Ok(so_far && part.is_zero()?))
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        self.overlaps(rect).try_fold(true, |so_far, (part, place)| {
            let top = rect.rows.start + place.rows.start;
            let left = rect.cols.start + place.cols.start;
            Ok(so_far
                && part.list(&mut |entry| list(Entry { row: top + entry.row, col: left + entry.col, ..entry }))?)
        })
    }

    fn prefetch(&self, rect: &Rect) {
        self.overlaps(rect).for_each(|(part, _)| part.prefetch());
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        let mut pieces = Vec::new();
        for (part, place) in self.overlaps(rect) {
            let description = part.describe(describer)?;
            if place == rect.within(rect) {
                return Ok(Some(description));
            } else if !description.is_zero() {
                pieces.push((place.rows.start, place.cols.start, description));
            }
        }
        Ok(Some(Description::of(rect, Form::BlockMatrix(pieces))))
    }
}

struct Ones(Selection);

impl Ones {
    /// The ones within `rect`, counted from its corner.
    fn within<'a>(&'a self, rect: &'a Rect) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.0.window(rect.rows.clone()).flat_map(move |run| {
            let cols = run.from.max(rect.cols.start)..(run.from + run.len).min(rect.cols.end);
            cols.map(move |col| (run.to + (col - run.from), col - rect.cols.start))
        })
    }
}

impl Source for Ones {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        super::read_listed(self, top, left, target)
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        Ok(self.within(rect).next().is_none())
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        Ok(self
            .within(rect)
            .all(|(row, col)| list(Entry { row: rect.rows.start + row, col: rect.cols.start + col, value: 1 })))
    }

    fn describe(&self, rect: &Rect, _: &mut dyn Describer) -> Result<Option<Description>> {
        let columns = self.0.at(&rect.rows.clone().into()).counted_within(rect.cols.clone());
        Ok(Some(if columns.runs().is_empty() {
            Description::zeros(rect)
        } else {
            Description::of(rect, Form::Ones(columns))
        }))
    }
}

struct Transposed(LazyMatrix);

impl Transposed {
    fn original(&self, rect: &Rect) -> LazyMatrix {
        self.0.part(&Rect::new(rect.cols.clone(), rect.rows.clone()))
    }
}

impl Source for Transposed {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        let (height, width) = super::temporary_shape(target.cols(), target.rows(), target.bits());
        let mut temporary = None;
        for (down, right, block) in target.into_blocks(width, height) {
            let original = self.original(&Rect::under(top + down, left + right, block.view()));
            if let Some(view) = original.view() {
                transpose(block, view);
                continue;
            }
            let temporary = temporary.get_or_insert_with(|| Block::small(height, width, block.bits()));
            let mut copy = temporary.view_mut().into_part(0..original.rows(), 0..original.cols());
            original.read(0, 0, copy.reborrow())?;
            transpose(block, copy.view());
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.original(rect).is_zero()
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let top = rect.rows.start;
        let left = rect.cols.start;
        self.original(rect).list(&mut |entry| list(Entry { row: top + entry.col, col: left + entry.row, ..entry }))
    }

    fn transpose(&self, rect: &Rect) -> Option<LazyMatrix> {
        Some(self.original(rect))
    }

    fn prefetch(&self, rect: &Rect) {
        self.original(rect).prefetch();
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        Ok(Some(self.original(rect).describe(describer)?.rearranged(rect, Form::Transposed)))
    }
}

struct Flattened(LazyMatrix);

impl Source for Flattened {
    fn read(&self, _: usize, mut place: usize, mut target: ViewMut<'_>) -> Result<()> {
        let (cols, bits, end) = (self.0.cols(), self.0.bits(), place + target.cols());
        let mut bytes = target.row_mut(0);
        while place < end {
            let (row, col, left) = (place / cols, place % cols, end - place);
            let (height, width) =
                if col == 0 && left >= cols { (left / cols, cols) } else { (1, left.min(cols - col)) };
            let own = bytes.split_off_mut(..height * width * bits / 8).expect("the row has room for its entries");
            self.0.read(row, col, ViewMut::new(own, height, width, width * bits / 8, bits))?;
            place += height * width;
        }
        Ok(())
    }
}
