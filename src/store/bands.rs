//! Passes over several matrices of one shape at once, and collects a result of that shape.

use super::sorter::the_only_value;
use super::{Entry, FlatWriter, LazyMatrix, Loaded, Sorter, Workspace};
use crate::dense::Block;
use crate::domain::Domain;
use crate::error::Result;
use crate::shapes::Shape;

/// From the top down, the non-zero entries that each matrix has in some whole rows or in a stretch of one, in order.
/// Stretches that all matrices know to be sparse cost only their entries. The whole pass counts as
/// 1 of progress.
pub(crate) fn bands<'a>(
    matrices: &'a [LazyMatrix],
    workspace: &'a Workspace,
) -> impl Iterator<Item = Result<Vec<Vec<Entry>>>> {
    let most = (workspace.memory.available() / (256 * matrices.len())).clamp(4, 1 << 18);
    let width = most.min(matrices[0].cols().max(1));
    let mut pending = vec![matrices[0].whole()];
    let mut next = move || {
        while let Some(rect) = pending.pop().filter(|rect| !rect.is_empty()) {
            workspace.progress.require_wanted()?;
            let parts = || matrices.iter().map(|matrix| matrix.part(&rect));
            let listed: Option<Vec<_>> =
                parts().map(|part| part.few_entries(most.min(1 << 15))).collect::<Result<_>>()?;
            let mut entries = match (listed, rect.halves(most / width, width)) {
                (Some(listed), _) => listed,
                (None, None) => parts().map(|part| read(&part)).collect::<Result<_>>()?,
                (None, Some((first, second))) => {
                    pending.extend([second, first]);
                    continue;
                }
            };
            for entries in &mut entries {
                entries.iter_mut().for_each(|entry| {
                    (entry.row, entry.col) = (rect.rows.start + entry.row, rect.cols.start + entry.col)
                });
                entries.sort_unstable();
            }
            workspace.progress.advance(rect.rows.len() as f64 * rect.cols.len() as f64 / matrices[0].entries());
            return Ok(Some(entries));
        }
        Ok(None)
    };
    std::iter::from_fn(move || next().transpose())
}

fn read(part: &LazyMatrix) -> Result<Vec<Entry>> {
    let block: Block = part.to_small_block()?;
    Ok(block.view().nonzero_entries().map(|(row, col, value)| Entry { row, col, value }).collect())
}

/// Makes a matrix of its non-zero entries.
pub(crate) struct Collector {
    domain: Domain,
    shape: Shape,
    collected: Collected,
}

enum Collected {
    Dense(Box<FlatWriter>),
    Sparse(Box<Sorter>),
}

impl Collector {
    /// The entries of a dense matrix have to come in order. Those of a sparse one come in any, but each only once.
    pub(crate) fn new(domain: Domain, shape: Shape, is_sparse: bool, workspace: &Workspace) -> Result<Self> {
        let collected = match is_sparse {
            true => Collected::Sparse(Sorter::new(workspace, shape.0, shape.1)?.into()),
            false => Collected::Dense(FlatWriter::new(workspace, domain).into()),
        };
        Ok(Self { domain, shape, collected })
    }

    pub(crate) fn extend(&mut self, entries: &[Entry]) -> Result<()> {
        let place = |entry: &Entry| entry.row * self.shape.1 + entry.col;
        match &mut self.collected {
            Collected::Sparse(sorter) => {
                entries.iter().try_for_each(|entry| sorter.push(entry.row, entry.col, entry.value))
            }
            Collected::Dense(flat) => entries.chunk_by(|a, b| place(a) + 1 == place(b)).try_for_each(|run| {
                flat.pad_to(place(&run[0]))?;
                flat.extend(&run.iter().map(|entry| entry.value).collect::<Vec<_>>())
            }),
        }
    }

    pub(crate) fn finish(self) -> Result<Loaded> {
        let (rows, cols) = self.shape;
        match self.collected {
            Collected::Sparse(sorter) => sorter.finish(self.domain, &the_only_value),
            Collected::Dense(mut flat) => flat.pad_to(rows * cols).and_then(|()| flat.finish(rows, cols)),
        }
    }
}
