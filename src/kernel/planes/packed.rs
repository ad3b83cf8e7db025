//! Planes of bits and of trits. Entries are split into packed digits, and every form is a sum of those.

use std::ops::Range;

use super::form::{PREFETCHED_BYTES, PlaneForm, terms_of};
use super::splitting::{SPLIT_ENTRIES, Splitting, Stretch};
use crate::kernel::isa::Cpu;
use crate::kernel::scheme::Scheme;
use crate::kernel::tables::{Pair, StripSums, VECTOR};
use crate::kernel::{Sign, View, ViewMut, spans};

const STRIP: usize = 2 * VECTOR;

pub(super) struct Packed<S>(pub(super) S);

/// The stretches that are added, and those that are subtracted.
struct Terms([Vec<usize>; 2]);

impl Terms {
    fn of<T: Iterator<Item = u64>>(sums: impl Iterator<Item = T>) -> Vec<Self> {
        let with = |terms: &[(usize, u64)], wanted: u64| {
            terms.iter().filter(|&&(_, coefficient)| coefficient == wanted).map(|&(number, _)| number).collect()
        };
        terms_of(sums).iter().map(|terms| Self([with(terms, 1), with(terms, 2)])).collect()
    }

    #[inline(always)]
    fn add_to<S: StripSums>(&self, sums: S, mut totals: [Pair<S::Cpu>; 2], stretches: &[Stretch]) -> [Pair<S::Cpu>; 2] {
        for (numbers, sign) in self.0.iter().zip([Sign::Plus, Sign::Minus]) {
            for &number in numbers {
                let [first, second] = load(sums, &stretches[number]);
                totals = [sums.add(totals[0], sign, first), sums.add(totals[1], sign, second)];
            }
        }
        totals
    }
}

#[inline(always)]
fn load<S: StripSums>(sums: S, stretch: &Stretch) -> [Pair<S::Cpu>; 2] {
    [sums.load(stretch), sums.load(&stretch[STRIP..])]
}

impl<S: Splitting> Packed<S> {
    /// What the entries that are split at once take in a plane.
    const SPLIT_BYTES: usize = SPLIT_ENTRIES * S::Sums::BITS / 8;

    /// The digits for the bytes `within` a plane's row. `padded` has room for the entries that are split at once.
    #[inline(always)]
    fn split(&self, row: &[u8], within: Range<usize>, digits: &mut [Stretch], padded: &mut [u8], room: &mut S::Room) {
        for offset in (0..within.len()).step_by(Self::SPLIT_BYTES) {
            let mut entries = row.get((within.start + offset) / Self::SPLIT_BYTES * padded.len()..).unwrap_or(&[]);
            if entries.len() < padded.len() {
                padded[..entries.len()].copy_from_slice(entries);
                padded[entries.len()..].fill(0);
                entries = padded;
            }
            self.0.split(entries, digits, offset, room);
        }
    }

    #[inline(always)]
    fn join(&self, digits: &[Stretch], within: Range<usize>, row: &mut [u8], padded: &mut [u8], room: &mut S::Room) {
        let start = within.start / Self::SPLIT_BYTES * padded.len();
        let offsets = (0..within.len()).step_by(Self::SPLIT_BYTES);
        for (offset, entries) in offsets.zip(row[start..].chunks_mut(padded.len())) {
            let is_whole = entries.len() == padded.len();
            self.0.join(digits, offset, if is_whole { entries } else { padded }, room);
            if !is_whole {
                entries.copy_from_slice(&padded[..entries.len()]);
            }
        }
    }

    fn buffers(&self) -> (Vec<Stretch>, Vec<u8>, S::Room) {
        let field = self.0.field();
        (vec![[0; _]; field.degree() as usize], vec![0; SPLIT_ENTRIES * field.entry_bits() / 8], self.0.room())
    }
}

impl<S: Splitting> PlaneForm for Packed<S> {
    fn evaluate(
        &self,
        batch: Range<usize>,
        source: View<'_>,
        row_of: &dyn Fn(usize) -> usize,
        mut planes: ViewMut<'_>,
    ) {
        let forms = Terms::of(Scheme::of(self.0.field()).forms[batch].iter().map(|form| form.iter().copied()));
        let pitch = planes.view().row_bytes() / forms.len();
        let (mut digits, mut padded, mut room) = self.buffers();
        let sums = self.0.sums();
        sums.cpu().enabled(
            #[inline(always)]
            || {
                for row in 0..planes.rows() {
                    source.prefetch(row_of(row + 1), 0..source.row_bytes().min(PREFETCHED_BYTES));
                    let entries = source.row_or_nothing(row_of(row));
                    for within in spans(0..pitch, size_of::<Stretch>()) {
                        self.split(entries, within.clone(), &mut digits, &mut padded, &mut room);
                        for (plane, terms) in forms.iter().enumerate() {
                            let start = plane * pitch + within.start;
                            planes.view().prefetch(row + 1, start..start + size_of::<Stretch>());
                            let [first, second] = terms.add_to(sums, [sums.zero(); 2], &digits);
                            let target = &mut planes.row_mut(row)[start..];
                            sums.store(target, first);
                            if within.len() > STRIP {
                                sums.store(&mut target[STRIP..], second);
                            }
                        }
                    }
                }
            },
        );
    }

    fn interpolate(&self, batch: Range<usize>, products: View<'_>, mut target: ViewMut<'_>) {
        let weights = &Scheme::of(self.0.field()).weights[batch];
        let (mut digits, mut padded, mut room) = self.buffers();
        let shares = Terms::of((0..digits.len()).map(|place| weights.iter().map(move |weight| weight[place])));
        let pitch = products.row_bytes() / weights.len();
        let mut values: Vec<Stretch> = vec![[0; _]; weights.len()];
        let sums = self.0.sums();
        sums.cpu().enabled(
            #[inline(always)]
            || {
                for row in 0..target.rows() {
                    target.view().prefetch(row + 1, 0..target.view().row_bytes().min(PREFETCHED_BYTES));
                    let entries = target.row_mut(row);
                    for within in spans(0..pitch, size_of::<Stretch>()) {
                        for (plane, values) in values.iter_mut().enumerate() {
                            let start = plane * pitch + within.start;
                            products.prefetch(row + 1, start..start + size_of::<Stretch>());
                            let source = &products.row(row)[start..];
                            sums.store(values, sums.load(source));
                            if within.len() > STRIP {
                                sums.store(&mut values[STRIP..], sums.load(&source[STRIP..]));
                            }
                        }
                        self.split(entries, within.clone(), &mut digits, &mut padded, &mut room);
                        for (digits, terms) in digits.iter_mut().zip(&shares) {
                            let [first, second] = terms.add_to(sums, load(sums, digits), &values);
                            sums.store(digits, first);
                            sums.store(&mut digits[STRIP..], second);
                        }
                        self.join(&digits, within, entries, &mut padded, &mut room);
                    }
                }
            },
        );
    }

    fn column_at(&self, place: usize) -> usize {
        self.0.column_at(place)
    }
}
