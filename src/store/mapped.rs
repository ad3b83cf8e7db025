//! A matrix whose entries are a function of those of another.

use super::{Entry, LazyMatrix, List, Rect, Source, TEMPORARY_BYTES, temporary_shape};
use crate::dense::Block;
use crate::domain::Domain;
use crate::error::Result;
use crate::kernel::{ViewMut, entries};

impl LazyMatrix {
    /// `image` takes and gives words, and has to give zero for zero.
    pub(crate) fn mapped(
        &self,
        domain: impl Into<Domain>,
        image: impl Fn(u64) -> Result<u64> + Send + Sync + 'static,
    ) -> Self {
        self.mapped_by_lines(domain, move |line| {
            line.iter_mut().try_for_each(|word| image(*word).map(|new| *word = new))
        })
    }

    /// [`LazyMatrix::mapped`] for a function that replaces many words at a time, and so can be vector code.
    pub(crate) fn mapped_by_lines(
        &self,
        domain: impl Into<Domain>,
        image: impl Fn(&mut [u64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::new(domain, self.rows(), self.cols(), Mapped { from: self.clone(), image })
    }
}

struct Mapped<F> {
    from: LazyMatrix,
    image: F,
}

impl<F: Fn(&mut [u64]) -> Result<()> + Send + Sync> Source for Mapped<F> {
    fn read(&self, top: usize, left: usize, target: ViewMut<'_>) -> Result<()> {
        // Both matrices are cut at whole bytes, and a line of words takes no more than a temporary does.
        let (height, width) = temporary_shape(target.rows(), target.cols(), self.from.bits());
        let width = width.next_multiple_of(8).min(TEMPORARY_BYTES / 8);
        let mut temporary = Block::small(height, width, self.from.bits());
        let mut line = vec![0; width.min(target.cols())];
        for (down, right, mut block) in target.into_blocks(height, width) {
            let mut words = temporary.view_mut().into_part(0..block.rows(), 0..block.cols());
            self.from.read(top + down, left + right, words.reborrow())?;
            let (line, bits) = (&mut line[..block.cols()], block.bits());
            for row in 0..block.rows() {
                entries::get_all(words.view().row(row), words.bits(), line);
                (self.image)(line)?;
                entries::set_all(block.row_mut(row), bits, 0, line);
            }
        }
        Ok(())
    }

    fn is_zero(&self, rect: &Rect) -> Result<bool> {
        self.from.is_zero_in(rect)
    }

    fn list(&self, rect: &Rect, list: &mut List<'_>) -> Result<bool> {
        let mut outcome = Ok(0);
        let is_listed = self.from.list_in(rect, &mut |entry| {
            let mut line = [entry.value];
            outcome = (self.image)(&mut line).map(|()| line[0]);
            outcome.as_ref().is_ok_and(|&value| value == 0 || list(Entry { value, ..entry }))
        })?;
        outcome.map(|_| is_listed)
    }

    fn prefetch(&self, rect: &Rect) {
        self.from.part(rect).prefetch();
    }
}
