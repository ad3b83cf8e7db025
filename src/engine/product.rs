//! The step that multiplies matrices of any size.

use std::ops::Range;

use super::cells::{Allowance, CellBuffers, CellStep};
use super::executor::WorkerPool;
use super::run::Run;
use super::task::{Blocking, Task, TaskKind};
use crate::dense::footprint;
use crate::error::Result;
use crate::kernel::{Sign, even_size, spans};
use crate::store::{LazyMatrix, Rect, fingerprint};

/// Blocks of a thin product gain nothing from being larger than this.
const THIN_BLOCK_BYTES: usize = 16 << 20;
/// How many left operands of one product a worker is expected to load.
const LOADS_A_WORKER: f64 = 1.5;

/// The step `c ± a·b`.
pub(crate) struct Product {
    pub(crate) c: LazyMatrix,
    pub(crate) sign: Sign,
    pub(crate) a: LazyMatrix,
    pub(crate) b: LazyMatrix,
}

/// One term of a cell: the operands, and the part of the cell that they can change.
struct Term {
    a: LazyMatrix,
    b: LazyMatrix,
    part: Rect,
}

impl Product {
    /// Shrinks the longest side until the blocks fit. Near cubes move the fewest bytes and let Strassen go deepest.
    pub(super) fn blocks_within(
        &self,
        run: &Run<'_>,
        Allowance { bytes, is_resident, multiply_adds }: Allowance,
    ) -> Option<Blocking> {
        let dense = &run.dense;
        let alignment = run.granularity().side;
        let whole = [self.c.rows(), self.a.cols(), self.c.cols()];
        let work_bytes = |[rows, depth, cols]: [usize; 3]| {
            let operands = footprint(rows, depth, dense.bits()).saturating_add(footprint(depth, cols, dense.bits()));
            operands.saturating_add(dense.product_scratch(rows, depth, cols))
        };
        let mut block = whole;
        if is_resident && whole[1] >= 2 * dense.traits.strassen_from {
            // Operands and temporaries then take about as much as the result, and no more.
            block[1] = even_size(whole[1], whole[1].div_ceil(2).next_multiple_of(alignment), alignment);
        }
        loop {
            let cell_bytes = if is_resident { 0 } else { footprint(block[0], block[2], dense.bits()) };
            let needed = work_bytes(block).saturating_add(cell_bytes);
            let shortest = block.into_iter().min().unwrap_or(0);
            let can_shrink = |&side: &usize| block[side] > alignment;
            let longest_of = |sides: &[usize]| sides.iter().copied().filter(can_shrink).max_by_key(|&side| block[side]);
            let is_lopsided = |&side: &usize| block[side] / 4 > shortest && work_bytes(block) > THIN_BLOCK_BYTES;
            let side = if needed > bytes {
                // A plain copy keeps whole rows as long as it can, since its columns may be scattered.
                Some(longest_of(&[0]).filter(|_| whole[1] == 0).or(longest_of(&[0, 2, 1]))?)
            } else if block[0] as f64 * block[2] as f64 * whole[1] as f64 > multiply_adds {
                longest_of(&[0, 2])
            } else {
                longest_of(&[0, 2, 1]).filter(is_lopsided)
            };
            let Some(side) = side else { break };
            block[side] = even_size(whole[side], (block[side] / 8 * 7).min(block[side] - 1), alignment);
        }
        let down = whole[0].div_ceil(block[0]) as f64;
        let across = whole[2].div_ceil(block[2]) as f64;
        let read_bytes = self.c.raw_bytes() + across * self.a.raw_bytes() + down * self.b.raw_bytes();
        Some(Blocking {
            rows: block[0],
            depth: block[1],
            cols: block[2],
            work_bytes: work_bytes(block),
            read_bytes,
            keeps_left: false,
        })
    }

    /// Tall cells, whose left operand a worker loads once for many of them. It takes up to `share` of the memory.
    fn keeping_left(&self, run: &Run<'_>, room: Allowance, share: f64, workers: usize) -> Option<Blocking> {
        let (bits, side) = (run.dense.bits(), run.granularity().side);
        let whole = [self.c.rows(), self.a.cols(), self.c.cols()];
        let most_rows = (share * room.bytes as f64 / footprint(side, whole[1], bits) as f64) as usize * side;
        let rows = even_size(whole[0], Some(most_rows).filter(|&rows| rows > 0)?, side).min(whole[0]);
        let most_cols = (room.multiply_adds / rows as f64 / whole[1] as f64) as usize;
        let mut cols =
            even_size(whole[2], Some(most_cols.min(whole[2])).filter(|&cols| cols >= side)?, side).min(whole[2]);
        let mut depth = whole[1];
        let bytes = room.bytes.checked_sub(footprint(rows, whole[1], bits))?;
        let work_bytes = |depth, cols| footprint(depth, cols, bits) + run.dense.product_scratch(rows, depth, cols);
        while footprint(rows, cols, bits) + work_bytes(depth, cols) > bytes {
            let (len, of_whole) = if depth > cols { (&mut depth, whole[1]) } else { (&mut cols, whole[2]) };
            *len = even_size(of_whole, Some(*len / 8 * 7).filter(|&len| len >= side)?, side);
        }
        let (down, across) = (whole[0].div_ceil(rows) as f64, whole[2].div_ceil(cols) as f64);
        let loads_of_left = (LOADS_A_WORKER * workers as f64 / down).clamp(1.0, across);
        let read_bytes = self.c.raw_bytes() + loads_of_left * self.a.raw_bytes() + down * self.b.raw_bytes();
        Some(Blocking { rows, depth, cols, work_bytes: work_bytes(depth, cols), read_bytes, keeps_left: true })
    }

    /// What the product should take in these blocks, each level of Strassen's recursion in memory saving an eighth.
    pub(super) fn seconds(&self, run: &Run<'_>, blocking: &Blocking, read_bytes: f64) -> f64 {
        let levels = run.dense.strassen_levels(blocking.rows, blocking.depth, blocking.cols) as i32;
        run.seconds_of(self.cost(&self.whole()) * 0.875_f64.powi(levels), read_bytes, self.c.raw_bytes())
    }

    /// Of the ways to cut the product, the one that should be quickest.
    pub(super) fn best_blocks(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let plain = self.blocks_within(run, room)?;
        let keeping = run.worker_pool().filter(|pool| pool.keeps_operands && !room.is_resident && self.a.cols() > 0);
        let Some(WorkerPool { workers, .. }) = keeping else { return Some(plain) };
        let seconds = |blocking: &Blocking| self.seconds(run, blocking, blocking.read_bytes);
        let others =
            [0.7, 0.55, 0.4, 0.25].into_iter().filter_map(|share| self.keeping_left(run, room, share, workers));
        std::iter::once(plain).chain(others).min_by(|a, b| seconds(a).total_cmp(&seconds(b)))
    }

    fn operands(&self, cell: &Rect, inner: Range<usize>) -> [LazyMatrix; 3] {
        let a = Rect::new(cell.rows.clone(), inner.clone());
        let b = Rect::new(inner, cell.cols.clone());
        [self.c.part(cell), self.a.part(&a), self.b.part(&b)]
    }

    /// `None` if the term is known to be zero. Zero rows and columns at its edges are left out.
    fn term(&self, cell: &Rect, inner: Range<usize>, alignment: usize) -> Result<Option<Term>> {
        let [_, a, b] = self.operands(cell, inner);
        if a.is_zero()? || b.is_zero()? {
            return Ok(None);
        }
        let rows = without_zero_ends(a.rows(), alignment, |rows| a.row_range(rows).is_zero())?;
        let cols = without_zero_ends(b.cols(), alignment, |cols| b.col_range(cols).is_zero())?;
        Ok(Some(Term { a: a.row_range(rows.clone()), b: b.col_range(cols.clone()), part: Rect::new(rows, cols) }))
    }
}

fn without_zero_ends(
    len: usize,
    alignment: usize,
    is_zero: impl Fn(Range<usize>) -> Result<bool>,
) -> Result<Range<usize>> {
    let mut kept = 0..len;
    let step = (len / 16).max(1).next_multiple_of(alignment);
    while kept.len() > step && is_zero(kept.start..kept.start + step)? {
        kept.start += step;
    }
    while kept.len() > step && is_zero(kept.end - step..kept.end)? {
        kept.end -= step;
    }
    Ok(kept)
}

impl CellStep for Product {
    fn shape(&self) -> (usize, usize) {
        (self.c.rows(), self.c.cols())
    }

    fn signature(&self) -> u64 {
        fingerprint(("product", &self.c, self.sign, &self.a, &self.b))
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.a.cols() as f64
    }

    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let blocking = self.best_blocks(run, room)?;
        let block = [blocking.rows, blocking.depth, blocking.cols];
        let mut plan = run.plan.borrow_mut();
        plan.block =
            std::cmp::max_by_key(plan.block, block, |block| block.iter().map(|&side| side as u128).product::<u128>());
        plan.strassen_levels = plan.strassen_levels.max(run.dense.strassen_levels(block[0], block[1], block[2]));
        Some(blocking)
    }

    fn is_zero(&self, cell: &Rect) -> Result<bool> {
        let a = self.a.row_range(cell.rows.clone());
        let b = self.b.col_range(cell.cols.clone());
        Ok(self.c.is_zero_in(cell)? && (a.is_zero()? || b.is_zero()?))
    }

    fn first_reads(&self, cell: &Rect, blocking: Blocking) -> Vec<LazyMatrix> {
        self.operands(cell, 0..blocking.depth.min(self.a.cols())).into()
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        let [c, a, b] = self.operands(cell, 0..self.a.cols());
        Box::new(Self { c, sign: self.sign, a, b })
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let operands = vec![self.c.clone(), self.a.clone(), self.b.clone()];
        Some(Task { field: self.c.field(), operation: TaskKind::Product { sign: self.sign, blocking }, operands })
    }

    fn compute(
        &self,
        run: &Run<'_>,
        cell: &Rect,
        CellBuffers { blocking, mut target, work, upcoming }: CellBuffers<'_>,
    ) -> Result<()> {
        let a_bytes = if blocking.keeps_left { 0 } else { footprint(blocking.rows, blocking.depth, target.bits()) };
        let (a_area, work) = work.split_at_mut(a_bytes);
        let (b_area, scratch) = work.split_at_mut(footprint(blocking.depth, blocking.cols, target.bits()));
        let mut terms = spans(0..self.a.cols(), blocking.depth)
            .filter_map(|inner| self.term(cell, inner, run.granularity().side).transpose());
        let operands_of =
            |term: &Option<Term>| term.iter().flat_map(|term| [term.a.clone(), term.b.clone()]).collect::<Vec<_>>();
        let mut next = terms.next().transpose()?;
        run.prefetching(&operands_of(&next), || self.c.part(cell).load(target.reborrow()))?;
        while let Some(Term { a, b, part }) = next {
            next = terms.next().transpose()?;
            let a = run.fetch(&a, a_area)?;
            let b = run.fetch(&b, b_area)?;
            let upcoming = if next.is_some() { operands_of(&next) } else { upcoming.to_vec() };
            run.prefetching(&upcoming, || {
                run.dense.product(target.part(part.rows, part.cols), self.sign, a, b, scratch)
            });
        }
        Ok(())
    }
}
