//! A binary field's scheme as maps of bytes, for eight of its products at a time.

use crate::domain::Field;
use crate::kernel::scheme::Scheme;

/// Up to eight of a scheme's products, one in each bit of a byte.
pub(super) struct Pass<Map> {
    pub(super) products: usize,
    /// For each byte of an entry, its share of the forms.
    pub(super) evaluate: [Map; 8],
    /// For each byte of an entry, what the products add to it. Bits that stand for no product add nothing.
    pub(super) interpolate: [Map; 8],
}

/// `prepare` takes a bit matrix whose byte k is its column k.
pub(super) fn passes<Map>(field: Field, prepare: impl Fn(u64) -> Map) -> Vec<Pass<Map>> {
    let bit_of = |list: &[Vec<u64>], product: usize, place: usize| {
        list.get(product).and_then(|digits| digits.get(place)).copied().unwrap_or(0)
    };
    let matrix = |entry: &dyn Fn(usize, usize) -> u64| {
        prepare((0..64).fold(0, |matrix, bit| matrix | entry(bit % 8, bit / 8) << bit))
    };
    let pass = |(forms, weights): (&[Vec<u64>], &[Vec<u64>])| Pass {
        products: forms.len(),
        evaluate: std::array::from_fn(|byte| matrix(&|row, col| bit_of(forms, row, 8 * byte + col))),
        interpolate: std::array::from_fn(|byte| matrix(&|row, col| bit_of(weights, col, 8 * byte + row))),
    };
    let scheme = Scheme::of(field);
    scheme.forms.chunks(8).zip(scheme.weights.chunks(8)).map(pass).collect()
}
