//! Entries of a field of odd characteristic as their base-p digits, a chunk of a row at a time.

use super::divisor::Divisor;
use crate::domain::Field;

/// The entries that are worked on at once.
pub(in crate::kernel) const CHUNK: usize = 32;

/// One digit of each entry of a chunk.
pub(in crate::kernel) type Line<V> = [<V as Divisor>::Word; CHUNK];

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Digits<C, V> {
    pub(in crate::kernel) cpu: C,
    pub(in crate::kernel) field: Field,
    pub(in crate::kernel) divisor: V,
    bits: usize,
    /// The products of digits that a word can take in between reductions.
    terms_at_once: usize,
}

impl<C, V: Divisor> Digits<C, V> {
    pub(in crate::kernel) fn new(cpu: C, field: Field) -> Self {
        let largest = field.characteristic() - 1;
        let terms_at_once = ((V::LARGEST_WORD - largest) / (largest * largest)).min(1 << 20) as usize;
        Self { cpu, field, divisor: V::new(field.characteristic()), bits: field.entry_bits(), terms_at_once }
    }

    pub(in crate::kernel) fn degree(&self) -> usize {
        self.field.degree() as usize
    }

    #[inline(always)]
    pub(in crate::kernel) fn chunk_bytes(&self) -> usize {
        CHUNK * self.bits / 8
    }

    pub(in crate::kernel) fn lines(count: usize) -> Vec<Line<V>> {
        vec![[V::word(0); CHUNK]; count]
    }

    /// Takes the first chunk of `entries`, with zeros for any that are missing. `lines` has one for each digit.
    #[inline(always)]
    pub(in crate::kernel) fn split(&self, entries: &[u8], lines: &mut [Line<V>]) {
        let mut rest: Line<V> = if entries.len() >= self.chunk_bytes() {
            V::load(entries, self.bits)
        } else {
            let mut padded = [0; 8 * CHUNK];
            padded[..entries.len()].copy_from_slice(entries);
            V::load(&padded, self.bits)
        };
        let (top, lower) = lines.split_last_mut().expect("an entry has a digit");
        for line in lower {
            let mut digits = rest;
            for place in 0..CHUNK {
                (rest[place], digits[place]) = self.divisor.divide(rest[place]);
            }
            *line = digits;
        }
        *top = rest;
    }

    /// Sets the first chunk of `entries`, or as much of it as there is.
    #[inline(always)]
    pub(in crate::kernel) fn join(&self, lines: &[Line<V>], entries: &mut [u8]) {
        let prime = V::word(self.field.characteristic());
        let mut sums = [V::word(0); CHUNK];
        for line in lines.iter().rev() {
            for place in 0..CHUNK {
                sums[place] = sums[place] * prime + line[place];
            }
        }
        if entries.len() >= self.chunk_bytes() {
            V::store(entries, self.bits, &sums);
        } else {
            let mut padded = [0; 8 * CHUNK];
            V::store(&mut padded, self.bits, &sums);
            entries.copy_from_slice(&padded[..entries.len()]);
        }
    }

    /// `sums` plus multiples of some of the `lines`, modulo p. A term is the number of a line, and its factor.
    #[inline(always)]
    pub(in crate::kernel) fn combine(&self, mut sums: Line<V>, terms: &[(usize, u64)], lines: &[Line<V>]) -> Line<V> {
        let mut rest = terms;
        while !rest.is_empty() {
            let terms;
            (terms, rest) = rest.split_at(rest.len().min(self.terms_at_once));
            for &(number, factor) in terms {
                let line = &lines[number];
                for place in 0..CHUNK {
                    sums[place] = sums[place] + line[place] * V::word(factor);
                }
            }
            for sum in &mut sums {
                *sum = self.divisor.divide(*sum).1;
            }
        }
        sums
    }
}
