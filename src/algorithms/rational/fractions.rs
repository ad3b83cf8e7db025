//! Fractions that have nothing in common but their primes, found from their images as soon as each is short enough.
//!
//! No bound proves them. Whoever has them all confirms them modulo further primes.

use dashu_base::{BitTest, Gcd};
use dashu_int::UBig;
use dashu_int::fast_div::ConstDivisor;
use dashu_ratio::RBig;

use super::euclid::denominator_of;
use super::remainder_tree::{RemainderTree, product};
use super::remainders::centred;
use crate::domain::{Field, heap_bytes, residue};
use crate::error::Result;
use crate::kernel::spans;
use crate::parallel;
use crate::progress::Progress;

/// A residue this many bits shorter than the modulus is taken for an integer.
const MARGIN_BITS: usize = 40;
/// The fractions that a thread takes at a time. Each such stretch has to find its denominator anew.
const STRETCH: usize = 512;

#[derive(Default)]
pub(in crate::algorithms) struct Fractions {
    fields: Vec<Field>,
    /// For each prime, the image of every fraction.
    images: Vec<Vec<u64>>,
    /// The first of the fractions, as they seem to be.
    found: Vec<RBig>,
    /// The latest primes that have had no part in finding them, and agree.
    witnesses: usize,
}

/// The fraction with this residue, if one is much shorter than the modulus. Neighbours often share a denominator, so
/// the `likely` one is tried first, and then follows.
fn fraction(residue: &UBig, modulus: (&UBig, &ConstDivisor), likely: &mut UBig) -> Option<RBig> {
    let over = |denominator: &UBig| {
        let mut scaled = residue * denominator % modulus.1;
        let mut denominator = denominator.clone();
        if centred(scaled.clone(), modulus.0).bit_len() + MARGIN_BITS > modulus.0.bit_len() {
            let factor = denominator_of(&scaled, modulus.0, modulus.0.bit_len())?;
            (&factor).gcd(modulus.0).is_one().then_some(())?;
            (scaled, denominator) = (scaled * &factor % modulus.1, denominator * factor);
        }
        Some((RBig::from_parts(centred(scaled, modulus.0), denominator.clone()), denominator))
    };
    let (fraction, denominator) = over(likely).or_else(|| (!likely.is_one()).then(|| over(&UBig::ONE))?)?;
    // A denominator that has grown far beyond this fraction's own would only be in the way of the next.
    let is_shared = denominator.bit_len() <= fraction.denominator().bit_len() + modulus.0.bit_len() / 8;
    *likely = if is_shared { denominator } else { fraction.denominator().clone() };
    Some(fraction)
}

impl Fractions {
    pub(in crate::algorithms) fn primes(&self) -> usize {
        self.fields.len()
    }

    pub(in crate::algorithms) fn has_prime(&self, field: Field) -> bool {
        self.fields.contains(&field)
    }

    /// How many primes have confirmed all fractions. `None` while some are unknown.
    pub(in crate::algorithms) fn witnesses(&self) -> Option<usize> {
        (self.found.len() == self.images.first()?.len()).then_some(self.witnesses)
    }

    /// The memory of so many fractions with this many primes.
    pub(in crate::algorithms) fn bytes(count: usize, primes: usize) -> usize {
        count * (8 * primes + size_of::<RBig>() + 2 * heap_bytes(32 * primes))
    }

    /// Gives up the fractions from the first on that the image belies.
    pub(in crate::algorithms) fn add(&mut self, field: Field, image: Vec<u64>) {
        if self.witnesses().is_some() {
            let prime = field.characteristic();
            let is_belied = |place: usize| {
                let fraction = &self.found[place];
                residue(fraction.numerator(), prime) != field.mul(fraction.denominator() % prime, image[place])
            };
            let stretches: Vec<_> = spans(0..image.len(), 16 * STRETCH).collect();
            let belied =
                parallel::map(stretches.len(), &|number| stretches[number].clone().find(|&place| is_belied(place)));
            self.found.truncate(belied.into_iter().flatten().next().unwrap_or(usize::MAX));
            self.witnesses += 1;
        }
        self.fields.push(field);
        self.images.push(image);
    }

    /// Goes on from the first unknown fraction, until one is too long for the primes so far.
    pub(in crate::algorithms) fn reconstruct(&mut self, progress: &Progress) -> Result<()> {
        if self.witnesses().is_some() || self.images.is_empty() {
            return Ok(());
        }
        self.witnesses = 0;
        let (tree, modulus) = (RemainderTree::new(&self.fields, &|_| 1), product(&self.fields));
        let (divisor, count) = (ConstDivisor::new(modulus.clone()), self.images[0].len());
        // The first stretches are short, since most attempts end there.
        let mut stretch = 1;
        while self.found.len() < count {
            let end = count.min(self.found.len() + stretch * parallel::threads());
            let stretches: Vec<_> = spans(self.found.len()..end, stretch).collect();
            let found = parallel::map(stretches.len(), &|number| {
                let mut likely = self.found.last().map_or(UBig::ONE, |last| last.denominator().clone());
                let places = stretches[number].clone().take_while(|_| !progress.is_cancelled());
                let residues = places.map(|place| tree.sum(&|prime| self.images[prime][place]) % &divisor);
                residues.map_while(|residue| fraction(&residue, (&modulus, &divisor), &mut likely)).collect::<Vec<_>>()
            });
            progress.require_wanted()?;
            for (fractions, places) in found.into_iter().zip(stretches) {
                self.found.extend(fractions);
                if self.found.len() < places.end {
                    return Ok(());
                }
            }
            stretch = (2 * stretch).min(STRETCH);
        }
        Ok(())
    }

    pub(in crate::algorithms) fn into_found(self) -> Vec<RBig> {
        self.found
    }
}

#[test]
fn a_fraction_that_only_seems_short_is_belied_and_then_found() {
    let fields: Vec<Field> = super::remainders::large_primes().take(12).collect();
    let seeming = RBig::from(product(&fields[..2]) * 3_u8 + 5_u8);
    let fractions = [RBig::from_parts((-7).into(), 9_u8.into()), seeming, RBig::from_parts(1.into(), UBig::ONE << 200)];
    let (mut known, mut was_belied) = (Fractions::default(), false);
    let image = |fractions: &[RBig], field: Field| {
        let prime = field.characteristic();
        fractions
            .iter()
            .map(|it| field.mul(residue(it.numerator(), prime), field.inverse(it.denominator() % prime)))
            .collect()
    };
    for count in [2, 3] {
        known = Fractions::default();
        for &field in &fields {
            let was_complete = known.witnesses().is_some();
            known.add(field, image(&fractions[..count], field));
            was_belied |= was_complete && known.witnesses().is_none();
            known.reconstruct(&Progress::default()).unwrap();
        }
        assert!(known.witnesses().unwrap() >= 2);
    }
    assert!(was_belied);
    assert_eq!(known.into_found(), fractions);
}
