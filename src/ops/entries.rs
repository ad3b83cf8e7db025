//! To and from lists of the entries that are not zero.

use std::sync::Arc;

use dashu_ratio::RBig;

use crate::algorithms::load;
use crate::dense::AnyGrid;
use crate::domain::{Field, Number, Ring, Scalar, with_number_type};
use crate::error::{Error, Result};
use crate::session::Job;
use crate::shapes::{Shape, require_within};
use crate::store::{
    Collector, Entry, LazyMatrix, Part, Pools, Sorter, check_dimensions, fingerprint, require_host_memory, walk,
    walk_entries,
};

/// Entries at one place add up. The matrix takes no more room than its entries.
pub(super) fn from_entries(field: Field, shape: Shape, entries: Vec<(usize, usize, u64)>) -> Result<Job<LazyMatrix>> {
    check_dimensions(shape.0 as u64, shape.1 as u64)?;
    for &(row, col, value) in &entries {
        require_within(shape, row, col)?;
        if value > field.largest() {
            return Err(Error::input(format!("row {row}, column {col}: {value} is not an element of {field}")));
        }
    }
    Ok(Job::in_one_pass(field, move |engine| {
        let mut sorter = Sorter::new(&engine.workspace, shape.0, shape.1)?;
        entries.into_iter().try_for_each(|(row, col, value)| sorter.push(row, col, value))?;
        let loaded = sorter.finish(field, &|terms| Ok(terms.iter().fold(0, |sum, term| field.add(sum, term.value))))?;
        Ok(loaded.matrix)
    })
    .with_least_entries(shape.0 as f64 * shape.1 as f64))
}

/// [`from_entries`] over Q, Z/n or R. Entries at one place add up exactly, and only their sum is rounded or reduced.
pub(crate) fn from_ring_entries(
    ring: Ring,
    shape: Shape,
    mut entries: Vec<(usize, usize, RBig)>,
) -> Result<Job<LazyMatrix>> {
    check_dimensions(shape.0 as u64, shape.1 as u64)?;
    entries.iter().try_for_each(|&(row, col, _)| require_within(shape, row, col))?;
    let identity = fingerprint((ring, shape, &entries));
    Ok(Job::in_one_pass(ring, move |engine| {
        let (mut collector, pools) =
            (Collector::new(ring.into(), shape, true, &engine.workspace)?, Pools::growing(&engine.workspace));
        entries.sort_by_key(|&(row, col, _)| (row, col));
        for terms in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let sum = terms[1..].iter().fold(terms[0].2.clone(), |sum, term| sum + &term.2);
            let value = with_number_type!(ring, T => pools.word_of(T::from_rational(sum, ring)?))?;
            collector.extend(&[Entry { row: terms[0].0, col: terms[0].1, value }])?;
        }
        Ok(collector.finish()?.with_pools(pools).matrix)
    })
    .with_identity(Some(identity)))
}

/// Row by row, each as `convert` makes it.
pub(crate) fn nonzero_entries<T: Send + 'static>(
    a: &LazyMatrix,
    convert: fn(Scalar) -> T,
) -> Job<Vec<(usize, usize, T)>> {
    let a = a.clone();
    Job::in_one_pass(a.domain(), move |engine| {
        let mut entries = Vec::new();
        walk_entries(&a, &engine.workspace, |Entry { row, col, value }| {
            if entries.len() == entries.capacity() {
                // The list is about to double, and whoever gets it makes a copy.
                require_host_memory("a list of these entries", 3.0 * size_of_val(&entries[..]) as f64)?;
            }
            entries.push((row, col, convert(a.scalar(value)?)));
            Ok(())
        })?;
        Ok(entries)
    })
}

/// How many entries of each row are not zero.
pub(super) fn row_weights(a: &LazyMatrix) -> Job<Vec<usize>> {
    let a = a.clone();
    Job::in_one_pass(a.domain(), move |engine| {
        require_host_memory("a list of these weights", a.rows() as f64 * size_of::<usize>() as f64)?;
        let mut weights = vec![0; a.rows()];
        walk(&a, &engine.workspace, &mut |part| {
            match part {
                Part::Sparse(entries) => entries.iter().for_each(|entry| weights[entry.row] += 1),
                Part::Dense { top, entries, .. } => {
                    (0..entries.rows())
                        .for_each(|row| weights[top + row] += entries.row_range(row..row + 1).count_nonzero());
                }
            }
            Ok(())
        })?;
        Ok(weights)
    })
}

/// All entries of a matrix over a ring in memory, for a program to hold.
pub(crate) fn whole_grid(a: &LazyMatrix) -> Job<Arc<AnyGrid>> {
    let a = a.clone();
    Job::in_one_pass(a.domain(), move |engine| Ok(load(engine, &a)?.0))
}
