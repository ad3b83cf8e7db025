//! Sums, multiples and comparisons over Q, Z/n and R. Each is one pass that costs the non-zero entries.

use dashu_ratio::RBig;

use crate::domain::{Number, Ring, Scalar, with_number_type};
use crate::error::{Error, Result};
use crate::kernel::{Sign, spans};
use crate::parallel;
use crate::store::{Collector, Entry, LazyMatrix, Pools, Rect, Workspace, bands, walk_entries};

/// The places where any of these lists has an entry, in order, each with the word of every list.
fn aligned(lists: &[Vec<Entry>]) -> (Vec<Entry>, Vec<u64>) {
    let mut rests: Vec<&[Entry]> = lists.iter().map(Vec::as_slice).collect();
    let (mut places, mut words) = (Vec::new(), Vec::new());
    while let Some((row, col)) = rests.iter().filter_map(|rest| rest.first()).map(|next| (next.row, next.col)).min() {
        places.push(Entry { row, col, value: 0 });
        for rest in &mut rests {
            let is_here = rest.first().is_some_and(|next| (next.row, next.col) == (row, col));
            words.push(is_here.then(|| rest.split_off_first()).flatten().map_or(0, |entry| entry.value));
        }
    }
    (places, words)
}

/// Gives each entry the word of the number that `number` finds for its place in the list, on all threads.
fn evaluate<T: Number>(
    entries: &mut Vec<Entry>,
    (ring, pools): (Ring, &Pools),
    workspace: &Workspace,
    number: impl Fn(usize, &Entry) -> Result<T> + Sync,
) -> Result<()> {
    const BATCH: usize = 1024;
    parallel::try_for_each(entries.chunks_mut(BATCH).enumerate(), |(batch, entries)| {
        entries.iter_mut().zip(batch * BATCH..).try_for_each(|(entry, place)| {
            workspace.progress.require_wanted()?;
            pools.word_of(number(place, entry)?.normalised(ring)?).map(|word| entry.value = word)
        })
    })?;
    entries.retain(|entry| entry.value != 0);
    Ok(())
}

/// A matrix over `ring`. `combine` is given a place, and the words that the matrices have there, not all of which are zero.
pub(super) fn entry_by_entry<T: Number>(
    matrices: &[LazyMatrix],
    ring: Ring,
    workspace: &Workspace,
    combine: impl Fn((usize, usize), &[u64]) -> Result<T> + Sync,
) -> Result<LazyMatrix> {
    let first = &matrices[0];
    let is_sparse = matrices.iter().try_fold(true, |so_far, matrix| matrix.starts_sparse().map(|own| so_far && own))?;
    let (mut collector, pools) =
        (Collector::new(ring.into(), first.shape(), is_sparse, workspace)?, Pools::growing(workspace));
    for band in bands(matrices, workspace) {
        let (mut entries, words) = aligned(&band?);
        evaluate(&mut entries, (ring, &pools), workspace, |place, entry| {
            combine((entry.row, entry.col), &words[place * matrices.len()..][..matrices.len()])
        })?;
        collector.extend(&entries)?;
    }
    Ok(collector.finish()?.with_pools(pools).matrix)
}

/// The first term, plus or minus each of the others. A single term is copied.
pub(crate) fn sum(terms: &[LazyMatrix], sign: Sign, workspace: &Workspace) -> Result<LazyMatrix> {
    let ring = terms[0].ring();
    with_number_type!(ring, T => entry_by_entry(terms, ring, workspace, |_, words| {
        terms.iter().zip(words).skip(1).try_fold(terms[0].number::<T>(words[0])?, |sum, (term, &word)| {
            let number: T = term.number(word)?;
            sum.plus(&if sign == Sign::Plus { number } else { number.negated(ring) }, ring).normalised(ring)
        })
    }))
}

/// Over R each product is taken exactly, and rounded once.
pub(crate) fn scaled(matrix: &LazyMatrix, factor: &RBig, workspace: &Workspace) -> Result<LazyMatrix> {
    let ring = matrix.ring();
    with_number_type!(ring, T => {
        entry_by_entry(std::slice::from_ref(matrix), ring, workspace, |_, words| T::from_rational(matrix.rational(words[0])? * factor, ring))
    })
}

/// The least room that the entries of a Kronecker product take. Small factors can make one that no disk holds.
pub(crate) fn kronecker_bytes(factors: &[LazyMatrix], workspace: &Workspace) -> Result<f64> {
    const LEAST_BYTES_OF_AN_ENTRY: f64 = 16.0;
    let count = |factor| {
        let mut count = 0.0;
        walk_entries(factor, &workspace.unreported(), |_| {
            count += 1.0;
            Ok(())
        })?;
        Ok(count)
    };
    Ok(LEAST_BYTES_OF_AN_ENTRY * factors.iter().map(count).product::<Result<f64>>()?)
}

pub(crate) fn kronecker(a: &LazyMatrix, b: &LazyMatrix, workspace: &Workspace) -> Result<LazyMatrix> {
    let (ring, shape) = (a.ring(), (a.rows() * b.rows(), a.cols() * b.cols()));
    let (mut collector, pools) = (Collector::new(a.domain(), shape, true, workspace)?, Pools::growing(workspace));
    let quiet = workspace.unreported();
    for outer in bands(std::slice::from_ref(a), workspace) {
        let outer = &outer?[0];
        for inner in bands(std::slice::from_ref(b), &quiet).take_while(|_| !outer.is_empty()) {
            let inner = &inner?[0];
            for pairs in spans(0..outer.len() * inner.len(), 1 << 14) {
                let pair = |place: usize| {
                    [outer[(pairs.start + place) / inner.len()], inner[(pairs.start + place) % inner.len()]]
                };
                let entry = |[x, y]: [Entry; 2]| Entry {
                    row: x.row * b.rows() + y.row,
                    col: x.col * b.cols() + y.col,
                    value: 0,
                };
                let mut entries = (0..pairs.len()).map(pair).map(entry).collect();
                let product = |[x, y]: [Entry; 2]| Ok::<_, Error>(a.rational(x.value)? * b.rational(y.value)?);
                with_number_type!(ring, T => {
                    evaluate(&mut entries, (ring, &pools), workspace, |place, _| T::from_rational(product(pair(place))?, ring))?;
                });
                collector.extend(&entries)?;
            }
        }
    }
    Ok(collector.finish()?.with_pools(pools).matrix)
}

/// The first place, row by row, where two matrices of one shape differ.
pub(crate) fn first_difference(both: &[LazyMatrix], workspace: &Workspace) -> Result<Option<(usize, usize)>> {
    for band in bands(both, workspace) {
        let (places, words) = aligned(&band?);
        for (place, words) in places.iter().zip(words.chunks(2)) {
            // Two words may stand for one number, but each number has one encoding.
            let (mut first, mut second) = (Vec::new(), Vec::new());
            both[0].encode(words[0], &mut first).and_then(|()| both[1].encode(words[1], &mut second))?;
            if first != second {
                return Ok(Some((place.row, place.col)));
            }
        }
    }
    Ok(None)
}

/// The sum of a square's diagonal. It is taken exactly, and over R rounded once.
pub(crate) fn trace(square: &LazyMatrix, workspace: &Workspace) -> Result<Scalar> {
    fn exactly(square: &LazyMatrix, workspace: &Workspace) -> Result<RBig> {
        workspace.progress.require_wanted()?;
        let (size, of_part) = (square.rows(), |span: std::ops::Range<usize>| {
            exactly(&square.part(&Rect::new(span.clone(), span)), workspace)
        });
        match square.few_entries(1 << 12)? {
            Some(entries) => entries
                .iter()
                .filter(|entry| entry.row == entry.col)
                .try_fold(RBig::ZERO, |sum, entry| Ok(sum + square.rational(entry.value)?)),
            None if size == 1 => square.rational(square.entry(0, 0)?),
            None => Ok(of_part(0..size / 2)? + of_part(size / 2..size)?),
        }
    }
    Scalar::of_rational(square.ring(), exactly(square, workspace)?)
}
