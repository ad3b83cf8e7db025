//! Chosen rows and columns of a matrix, in any order.

use std::cell::LazyCell;
use std::ops::Range;

use super::{Describer, Description, Entry, Form, LazyMatrix, List, Rect, Source, TEMPORARY_BYTES};
use crate::dense::{Block, IndexRun, Selection, gather_cols};
use crate::error::Result;
use crate::kernel::{ViewMut, row_bytes, spans};

impl LazyMatrix {
    pub(crate) fn select(&self, rows: &Selection, cols: &Selection) -> Self {
        if let (Some(rows), Some(cols)) = (rows.as_range(), cols.as_range()) {
            return self.part(&Rect::new(rows, cols));
        }
        self.rearranged(rows.len(), cols.len(), Selected { from: self.clone(), rows: rows.clone(), cols: cols.clone() })
            .known_as(("selected", self, rows, cols))
    }

    pub(crate) fn select_rows(&self, rows: &Selection) -> Self {
        self.select(rows, &(0..self.cols()).into())
    }

    pub(crate) fn select_cols(&self, cols: &Selection) -> Self {
        self.select(&(0..self.rows()).into(), cols)
    }
}

/// The shape of a temporary for reading a matrix in blocks: powers of two, and so whole tiles of a file.
pub(crate) fn temporary_shape(rows: usize, cols: usize, bits: usize) -> (usize, usize) {
    let widest = TEMPORARY_BYTES / rows.clamp(8, 256).next_power_of_two();
    let bytes = row_bytes(cols, bits).next_power_of_two().clamp(8, widest);
    ((TEMPORARY_BYTES / bytes).min(rows.next_power_of_two().max(8)), bytes * 8 / bits)
}

/// The source whose entries are the chosen rows and columns of another matrix.
struct Selected {
    from: LazyMatrix,
    rows: Selection,
    cols: Selection,
}

/// Runs whose numbers lie within `span`, from whose start they are counted.
struct Band {
    span: Range<usize>,
    runs: Vec<IndexRun>,
}

/// Groups the runs of a window by the band of `size` that they come from, so that no tile is read twice.
fn bands(selection: &Selection, window: Range<usize>, size: usize) -> Vec<Band> {
    let mut runs = Vec::new();
    for run in selection.window(window) {
        for aligned in spans(run.from / size * size..run.from + run.len, size) {
            let from = aligned.start.max(run.from);
            runs.push(IndexRun { to: run.to + (from - run.from), from, len: aligned.end - from });
        }
    }
    // Pivots mostly lie near the diagonal, and then this sort finds nothing to do.
    runs.sort_by_key(|run| run.from >> size.ilog2());
    let band = |runs: &[IndexRun]| {
        let span = hull(runs.iter().copied());
        Band { runs: runs.iter().map(|&run| IndexRun { from: run.from - span.start, ..run }).collect(), span }
    };
    runs.chunk_by(|a, b| (a.from ^ b.from) < size).map(band).collect()
}

fn hull(runs: impl IntoIterator<Item = IndexRun>) -> Range<usize> {
    let numbers = runs.into_iter().map(|run| run.from..run.from + run.len);
    numbers.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}

/// Runs in the order of their numbers, each with the end of the numbers of all so far.
struct Places(Vec<(IndexRun, usize)>);

impl Places {
    fn new(runs: impl Iterator<Item = IndexRun>) -> Self {
        let mut runs: Vec<(IndexRun, usize)> = runs.map(|run| (run, run.from + run.len)).collect();
        runs.sort_unstable_by_key(|(run, _)| run.from);
        (1..runs.len()).for_each(|place| runs[place].1 = runs[place].1.max(runs[place - 1].1));
        Self(runs)
    }

    /// Wherever a number occurs.
    fn of(&self, number: usize) -> impl Iterator<Item = usize> {
        let before = self.0[..self.0.partition_point(|(run, _)| run.from <= number)].iter().rev();
        let runs = before.take_while(move |&&(_, end)| number < end).map(|(run, _)| run);
        runs.filter(move |run| number < run.from + run.len).map(move |run| run.to + (number - run.from))
    }
}

impl Selected {
    /// Rectangles of the source that together hold all of `rect`: few, at the price of holding more.
    fn origins(&self, rect: &Rect) -> impl Iterator<Item = LazyMatrix> {
        let hulls = |selection: &Selection, window: &Range<usize>| {
            let runs = || selection.window(window.clone());
            if runs().nth(8).is_some() { vec![hull(runs())] } else { runs().map(|run| hull([run])).collect() }
        };
        let rows = hulls(&self.rows, &rect.rows);
        let cols = hulls(&self.cols, &rect.cols);
        let rects = rows
            .into_iter()
            .flat_map(move |rows| cols.clone().into_iter().map(move |cols| Rect::new(rows.clone(), cols)));
        rects.map(|rect| self.from.part(&rect))
    }

    fn read_block(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        let Rect { rows, cols } = Rect::under(top, left, target.view());
        let covered = |selection: &Selection, window: &Range<usize>| {
            selection.window(window.clone()).map(|run| run.len).sum::<usize>()
        };
        if covered(&self.rows, &rows) < rows.len() || covered(&self.cols, &cols) < cols.len() {
            target.clear();
        }
        let (height, width) = temporary_shape(self.from.rows(), self.from.cols(), target.bits());
        let row_bands = bands(&self.rows, rows, height);
        let col_bands = bands(&self.cols, cols, width);
        let mut temporary = None;
        for (row_band, col_band) in row_bands.iter().flat_map(|rows| col_bands.iter().map(move |cols| (rows, cols))) {
            let part = self.from.part(&Rect::new(row_band.span.clone(), col_band.span.clone()));
            if let ([rows], [cols]) = (&row_band.runs[..], &col_band.runs[..]) {
                part.read_at_col(target.row_range(rows.to..rows.to + rows.len), cols.to)?;
                continue;
            }
            let entries = match part.view() {
                Some(view) => view,
                None => {
                    let temporary = temporary.get_or_insert_with(|| Block::small(height, width, part.bits()));
                    part.read(0, 0, temporary.view_mut().into_part(0..part.rows(), 0..part.cols()))?;
                    temporary.view().part(0..part.rows(), 0..part.cols())
                }
            };
            for run in &row_band.runs {
                gather_cols(
                    target.row_range(run.to..run.to + run.len),
                    entries.row_range(run.from..run.from + run.len),
                    &col_band.runs,
                );
            }
        }
        Ok(())
    }
}

impl Source for Selected {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        // The runs of a block are copied and sorted, which takes memory on every thread.
        let most = |selection: &Selection| if selection.runs().len() > 1 << 15 { 1 << 15 } else { usize::MAX };
        let mut blocks = target.into_blocks(most(&self.rows), most(&self.cols));
        blocks.try_for_each(|(down, right, block)| self.read_block(top + down, left + right, block))
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.origins(rect).try_fold(true, |so_far, origin| Ok(so_far && origin.is_zero()?))
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let sides = [(&self.rows, &rect.rows), (&self.cols, &rect.cols)];
        let [rows, cols] = sides.map(|(selection, window)| hull(selection.window(window.clone())));
        // A dense source gives no entry, and then these are never made.
        let places = LazyCell::new(|| sides.map(|(selection, window)| Places::new(selection.window(window.clone()))));
        self.from.list_in(&Rect::new(rows, cols), &mut |entry| {
            places[0].of(entry.row).all(|row| {
                let mut cols = places[1].of(entry.col);
                cols.all(|col| list(Entry { row: rect.rows.start + row, col: rect.cols.start + col, ..entry }))
            })
        })
    }

    fn prefetch(&self, rect: &Rect) {
        self.origins(rect).for_each(|origin| origin.prefetch());
    }

    fn describe(&self, rect: &Rect, describer: &mut dyn Describer) -> Result<Option<Description>> {
        let [(rows, row_span), (cols, col_span)] =
            [(&self.rows, &rect.rows), (&self.cols, &rect.cols)].map(|(selection, window)| {
                let span = hull(selection.window(window.clone()));
                (selection.at(&window.clone().into()).counted_within(span.clone()), span)
            });
        let from = self.from.part(&Rect::new(row_span, col_span)).describe(describer)?;
        Ok(Some(from.rearranged(rect, |from| Form::Select { from, rows, cols })))
    }
}
