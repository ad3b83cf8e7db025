//! Borrowed rectangles of entries.
//!
//! A row is little-endian entries of 1, 2, 4 or 8 bytes, or bits from the lowest up. A view of bits starts on a
//! byte, and may end inside one. The bits past its last column belong to someone else: readers ignore them and
//! writers preserve them.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

/// The bytes that hold `cols` entries.
pub(crate) fn row_bytes(cols: usize, bits: usize) -> usize {
    (cols * bits).div_ceil(8)
}

/// Invariant: for each row below `rows`, the `row_bytes` bytes at `start + row * stride` are borrowed for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    start: *const u8,
    rows: usize,
    cols: usize,
    stride: usize,
    bits: usize,
    borrow: PhantomData<&'a [u8]>,
}

/// A [`View`] whose rows are borrowed exclusively, and do not overlap.
pub(crate) struct ViewMut<'a> {
    view: View<'a>,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: a view is a set of `&[u8]`, or of `&mut [u8]` inside `ViewMut`, and both may cross threads.
unsafe impl Send for View<'_> {}
// SAFETY: as for `Send`; nothing is written through a shared reference to a view.
unsafe impl Sync for View<'_> {}

impl<'a> View<'a> {
    pub(crate) fn new(bytes: &'a [u8], rows: usize, cols: usize, stride: usize, bits: usize) -> Self {
        Self::over(bytes.as_ptr(), bytes.len(), rows, cols, stride, bits)
    }

    /// Rows that follow each other without a gap.
    pub(crate) fn packed(bytes: &'a [u8], rows: usize, cols: usize, bits: usize) -> Self {
        Self::new(bytes, rows, cols, row_bytes(cols, bits), bits)
    }

    fn over(start: *const u8, len: usize, rows: usize, cols: usize, stride: usize, bits: usize) -> Self {
        let width = cols.checked_mul(bits).expect("a row fits the address space").div_ceil(8);
        assert!(width <= stride && rows.checked_mul(stride).is_some_and(|needed| needed <= len));
        Self { start, rows, cols, stride, bits, borrow: PhantomData }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    pub(crate) fn bits(&self) -> usize {
        self.bits
    }

    pub(crate) fn row_bytes(&self) -> usize {
        row_bytes(self.cols, self.bits)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows == 0 || self.cols == 0
    }

    /// The bits of a row's last byte that are the view's own.
    pub(crate) fn last_byte_mask(&self) -> u8 {
        u8::MAX >> ((self.cols * self.bits).wrapping_neg() % 8)
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &'a [u8] {
        assert!(row < self.rows);
        // SAFETY: the row is in range, so by the invariant these bytes are borrowed for `'a`.
        unsafe { std::slice::from_raw_parts(self.start.wrapping_add(row * self.stride), self.row_bytes()) }
    }

    /// A row that the view lacks is empty.
    #[inline(always)]
    pub(super) fn row_or_nothing(&self, row: usize) -> &'a [u8] {
        if row < self.rows { self.row(row) } else { &[] }
    }

    /// The rows of a view that is `BYTES` wide.
    #[inline(always)]
    pub(super) fn strips<const BYTES: usize>(self) -> StripRows<'a, BYTES> {
        assert_eq!(self.cols * self.bits, 8 * BYTES);
        StripRows(self)
    }

    /// Hints that some bytes of a row, which need not exist, will be needed soon.
    #[inline(always)]
    pub(super) fn prefetch(&self, row: usize, bytes: Range<usize>) {
        for offset in bytes.step_by(super::CACHE_LINE) {
            super::isa::prefetch(self.start.wrapping_add(row * self.stride + offset));
        }
    }

    /// The address of the first of `count` pieces, each of `bytes` from `offset` on, in every `step`-th row from `first` on.
    #[inline(always)]
    fn first_piece(&self, (first, step): (usize, usize), offset: usize, bytes: usize, count: usize) -> *const u8 {
        assert!(count == 0 || first + (count - 1) * step < self.rows && offset + bytes <= self.row_bytes());
        self.start.wrapping_add(first * self.stride + offset)
    }

    /// Copies some bytes, from `offset` on, of every few rows. `rows` has the first, and the step between them.
    #[inline(always)]
    pub(super) fn read_pieces<const BYTES: usize>(
        &self,
        rows: (usize, usize),
        offset: usize,
        pieces: &mut [[u8; BYTES]],
    ) {
        let first = self.first_piece(rows, offset, BYTES, pieces.len());
        for (number, piece) in pieces.iter_mut().enumerate() {
            // SAFETY: `first_piece` has checked that all pieces lie within the rows.
            *piece = unsafe { first.add(number * rows.1 * self.stride).cast::<[u8; BYTES]>().read() };
        }
    }

    pub(crate) fn part(&self, rows: Range<usize>, cols: Range<usize>) -> Self {
        assert!(rows.start <= rows.end && rows.end <= self.rows && cols.start <= cols.end && cols.end <= self.cols);
        assert!(cols.is_empty() || (cols.start * self.bits).is_multiple_of(8), "a view starts on a byte");
        let start = self.start.wrapping_add(rows.start * self.stride + cols.start * self.bits / 8);
        Self { start, rows: rows.len(), cols: cols.len(), ..*self }
    }

    pub(crate) fn row_range(&self, rows: Range<usize>) -> Self {
        self.part(rows, 0..self.cols)
    }

    pub(crate) fn col_range(&self, cols: Range<usize>) -> Self {
        self.part(0..self.rows, cols)
    }

    pub(crate) fn split_rows(&self, at: usize) -> (Self, Self) {
        (self.row_range(0..at), self.row_range(at..self.rows))
    }

    /// The two sides share no byte: `part` lets the right one start only on a byte, unless it is empty.
    pub(crate) fn split_cols(&self, at: usize) -> (Self, Self) {
        (self.col_range(0..at), self.col_range(at..self.cols))
    }

    /// Top left, top right, bottom left, bottom right.
    pub(crate) fn quadrants(&self, row: usize, col: usize) -> [Self; 4] {
        let (top, bottom) = self.split_rows(row);
        let top = top.split_cols(col);
        let bottom = bottom.split_cols(col);
        [top.0, top.1, bottom.0, bottom.1]
    }
}

impl<'a> ViewMut<'a> {
    pub(crate) fn new(bytes: &'a mut [u8], rows: usize, cols: usize, stride: usize, bits: usize) -> Self {
        Self::exclusive(View::over(bytes.as_mut_ptr(), bytes.len(), rows, cols, stride, bits))
    }

    /// Callers give up, or lend out, their own exclusive borrow of these rows.
    fn exclusive(view: View<'a>) -> Self {
        Self { view, borrow: PhantomData }
    }

    pub(crate) fn view(&self) -> View<'_> {
        self.view
    }

    pub(crate) fn into_view(self) -> View<'a> {
        self.view
    }

    pub(crate) fn reborrow(&mut self) -> ViewMut<'_> {
        ViewMut::exclusive(self.view)
    }

    pub(crate) fn rows(&self) -> usize {
        self.view.rows
    }

    pub(crate) fn cols(&self) -> usize {
        self.view.cols
    }

    pub(crate) fn bits(&self) -> usize {
        self.view.bits
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [u8] {
        assert!(row < self.view.rows);
        let start = self.view.start.wrapping_add(row * self.view.stride).cast_mut();
        // SAFETY: the row is in range, its pointer came from a `&mut [u8]`, and `self` stays borrowed meanwhile.
        unsafe { std::slice::from_raw_parts_mut(start, self.view.row_bytes()) }
    }

    /// All rows, if they are whole bytes and have no gap between them.
    #[inline]
    pub(super) fn as_bytes_mut(&mut self) -> Option<&mut [u8]> {
        let View { start, rows, cols, stride, bits, .. } = self.view;
        // SAFETY: these bytes are just those of the rows, which are borrowed exclusively for as long as `self` is.
        (cols * bits == 8 * stride && !self.view.is_empty())
            .then(|| unsafe { std::slice::from_raw_parts_mut(start.cast_mut(), rows * stride) })
    }

    #[inline(always)]
    pub(super) fn into_strips<const BYTES: usize>(self) -> StripRowsMut<'a, BYTES> {
        StripRowsMut(self.view.strips())
    }

    /// Undoes [`View::read_pieces`].
    #[inline(always)]
    pub(super) fn write_pieces<const BYTES: usize>(
        &mut self,
        rows: (usize, usize),
        offset: usize,
        pieces: &[[u8; BYTES]],
    ) {
        let (first, stride) = (self.view.first_piece(rows, offset, BYTES, pieces.len()).cast_mut(), self.view.stride);
        for (number, &piece) in pieces.iter().enumerate() {
            // SAFETY: `first_piece` has checked that all pieces lie within the rows, which are borrowed exclusively.
            unsafe { first.add(number * rows.1 * stride).cast::<[u8; BYTES]>().write(piece) };
        }
    }

    pub(crate) fn into_part(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        Self::exclusive(self.view.part(rows, cols))
    }

    pub(crate) fn into_rows(self, rows: Range<usize>) -> Self {
        Self::exclusive(self.view.row_range(rows))
    }

    pub(crate) fn part(&mut self, rows: Range<usize>, cols: Range<usize>) -> ViewMut<'_> {
        self.reborrow().into_part(rows, cols)
    }

    pub(crate) fn row_range(&mut self, rows: Range<usize>) -> ViewMut<'_> {
        self.part(rows, 0..self.cols())
    }

    pub(crate) fn col_range(&mut self, cols: Range<usize>) -> ViewMut<'_> {
        self.part(0..self.rows(), cols)
    }

    pub(crate) fn split_rows(self, at: usize) -> (Self, Self) {
        let (top, bottom) = self.view.split_rows(at);
        (Self::exclusive(top), Self::exclusive(bottom))
    }

    pub(crate) fn split_cols(self, at: usize) -> (Self, Self) {
        let (left, right) = self.view.split_cols(at);
        (Self::exclusive(left), Self::exclusive(right))
    }

    pub(crate) fn quadrants(self, row: usize, col: usize) -> [Self; 4] {
        self.view.quadrants(row, col).map(Self::exclusive)
    }

    /// Disjoint blocks that cover the view, row by row, each with the position of its corner.
    pub(crate) fn into_blocks(self, height: usize, width: usize) -> impl Iterator<Item = (usize, usize, Self)> + Send {
        let view = self.view;
        spans(0..view.rows, height).flat_map(move |rows| {
            spans(0..view.cols, width)
                .map(move |cols| (rows.start, cols.start, Self::exclusive(view.part(rows.clone(), cols))))
        })
    }
}

/// Invariant: each row of the view is just `BYTES` long.
#[derive(Clone, Copy)]
pub(super) struct StripRows<'a, const BYTES: usize>(View<'a>);

/// Invariant: the rows are borrowed exclusively.
pub(super) struct StripRowsMut<'a, const BYTES: usize>(StripRows<'a, BYTES>);

impl<'a, const BYTES: usize> StripRows<'a, BYTES> {
    #[inline(always)]
    fn address(self, row: usize) -> Option<NonNull<[u8; BYTES]>> {
        if row >= self.0.rows {
            return None;
        }
        // SAFETY: the row is in range, so by the invariant of a view its address lies within a borrowed slice.
        Some(unsafe { NonNull::new_unchecked(self.0.start.add(row * self.0.stride).cast_mut()).cast() })
    }

    #[inline(always)]
    pub(super) fn get(self, row: usize) -> Option<&'a [u8; BYTES]> {
        // SAFETY: by the invariants these bytes are borrowed for `'a`.
        Some(unsafe { self.address(row)?.as_ref() })
    }

    /// The rows from this one on, if there are any.
    #[inline(always)]
    pub(super) fn from(self, row: usize) -> Self {
        let View { start, rows, stride, .. } = self.0;
        Self(View { start: start.wrapping_add(row * stride), rows: rows.saturating_sub(row), ..self.0 })
    }

    /// Hints that a row, which need not exist, will be needed soon.
    #[inline(always)]
    pub(super) fn prefetch(self, row: usize) {
        super::isa::prefetch(self.0.start.wrapping_add(row * self.0.stride));
    }

    /// Brings the first rows into the cache in their order, which is several times as fast as in any other.
    #[inline(always)]
    pub(super) fn preload(self, rows: usize) {
        let (step, mut row, mut sum) = (if self.0.stride == BYTES { super::CACHE_LINE / BYTES } else { 1 }, 0, 0);
        while row < rows
            && let Some(strip) = self.get(row)
        {
            (row, sum) = (row + step, sum ^ strip[0]);
        }
        std::hint::black_box(sum);
    }
}

impl<const BYTES: usize> StripRowsMut<'_, BYTES> {
    #[inline(always)]
    pub(super) fn get_mut(&mut self, row: usize) -> Option<&mut [u8; BYTES]> {
        // SAFETY: the address came from a `&mut [u8]`, and `self` stays borrowed meanwhile.
        Some(unsafe { self.0.address(row)?.as_mut() })
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: usize) {
        self.0.prefetch(row);
    }
}

/// `whole` in consecutive pieces of `size`; the last may be shorter.
pub(crate) fn spans(whole: Range<usize>, size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone + Send {
    let end = whole.end;
    let size = size.max(1);
    whole.step_by(size).map(move |start| start..end.min(start.saturating_add(size)))
}

/// The size, a multiple of `unit`, that cuts `total` evenly into the fewest pieces of about `most`.
pub(crate) fn even_size(total: usize, most: usize, unit: usize) -> usize {
    let most = (most / unit).max(1) * unit;
    total.div_ceil(total.div_ceil(most).max(1)).max(1).next_multiple_of(unit)
}
