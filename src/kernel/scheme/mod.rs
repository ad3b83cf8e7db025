//! Multiplication in GF(p^k) with few multiplications in GF(p).
//!
//! A scheme is a list of linear forms f and elements w such that a·b is the sum of f(a)·f(b)·w. Nothing in it
//! commutes a with b, so it holds for matrices too: GF(2^8) takes 24 products of bit matrices, not 64.
//!
//! The forms come from evaluation and interpolation. An element is a polynomial over a subfield; a product of two
//! is fixed by its values at enough points of smaller fields; and those fields have schemes of their own.

mod linear;
mod points;

use std::sync::{Arc, RwLock};

use crate::domain::Field;
use linear::LinearMap;
use points::{Plan, best_plan, listed_forms};

/// Forms and elements are both given by their base-p digits, lowest first.
pub(super) struct Scheme {
    pub(super) forms: Vec<Vec<u64>>,
    pub(super) weights: Vec<Vec<u64>>,
}

/// The products over the prime field that one over `field` costs.
pub(crate) fn scheme_length(field: Field) -> usize {
    best_plan(field.characteristic(), field.degree()).cost
}

impl Scheme {
    /// The schemes of the fields used last are kept, so each is derived once.
    pub(super) fn of(field: Field) -> Arc<Self> {
        const KEPT: usize = 32;
        static KNOWN: RwLock<Vec<(Field, Arc<Scheme>)>> = RwLock::new(Vec::new());
        // After a `fork`, a thread that does not exist may hold the lock, so nobody waits for it.
        let find =
            |known: &[(Field, Arc<Self>)]| known.iter().find(|known| known.0 == field).map(|known| known.1.clone());
        if let Some(scheme) = KNOWN.try_read().ok().and_then(|known| find(&known)) {
            return scheme;
        }
        let scheme = Arc::new(Self::derive(field));
        if let Ok(mut known) = KNOWN.try_write() {
            known.truncate(KEPT - 1);
            known.insert(0, (field, scheme.clone()));
        }
        scheme
    }

    /// The weights are what makes every product of two powers of x right.
    fn with_forms(field: Field, forms: Vec<Vec<u64>>) -> Self {
        let prime = field.characteristic();
        let pairs = (0..field.degree() as usize).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|(i, j)| {
            let products = forms.iter().map(|form| form[i] * form[j] % prime).collect();
            (products, field.digits(field.pow(prime, (i + j) as u64)).collect())
        });
        let of_products = LinearMap::through(prime, pairs);
        Self { weights: (0..forms.len()).map(|product| of_products.apply(product, &[1])).collect(), forms }
    }

    fn derive(field: Field) -> Self {
        if field.degree() == 1 {
            return Self { forms: vec![vec![1]], weights: vec![vec![1]] };
        }
        let prime = field.characteristic();
        if let Some(forms) = listed_forms(prime, field.degree()) {
            return Self::with_forms(field, forms.iter().map(|&form| field.digits(form).collect()).collect());
        }
        let plan = best_plan(prime, field.degree());
        let subfield = Field::any(prime, plan.subfield);
        let points = points_of(&plan, subfield);
        // The field itself is one more point: x has its full degree over any subfield.
        let itself = Point { field, generator: generator_within(field, subfield), x: Some(prime) };
        // For each of a basis of the polynomials with so many terms: its digits in the field, and at all points.
        let basis = |terms: u32| {
            let exponents = (0..terms).flat_map(move |power| (0..plan.subfield).map(move |place| (place, power)));
            let (points, itself) = (&points, &itself);
            exponents.map(move |(place, power)| {
                let at = |point: &Point| point.field.digits(point.value(place, power, terms));
                (at(itself).collect(), points.iter().flat_map(at).collect())
            })
        };
        let terms = field.degree() / plan.subfield;
        let evaluation = LinearMap::through(prime, basis(terms)).transposed();
        let interpolation = LinearMap::through(prime, basis(2 * terms - 1).map(|(element, values)| (values, element)));

        let mut scheme = Self { forms: Vec::new(), weights: Vec::new() };
        let mut first = 0;
        for point in &points {
            let inner = Self::of(point.field);
            scheme.forms.extend(inner.forms.iter().map(|form| evaluation.apply(first, form)));
            scheme.weights.extend(inner.weights.iter().map(|weight| interpolation.apply(first, weight)));
            first += point.field.degree() as usize;
        }
        scheme
    }
}

/// A place at which polynomials over a subfield are evaluated.
struct Point {
    /// Where the values lie.
    field: Field,
    /// The subfield's generator y, as an element of `field`.
    generator: u64,
    /// `None` at infinity, where a polynomial's value is its leading coefficient.
    x: Option<u64>,
}

impl Point {
    /// The value of y^place·x^power, as one of the polynomials with `terms` terms.
    fn value(&self, place: u32, power: u32, terms: u32) -> u64 {
        let of_x = self.x.map_or(u64::from(power == terms - 1), |x| self.field.pow(x, power.into()));
        self.field.mul(self.field.pow(self.generator, place.into()), of_x)
    }
}

/// Infinity, 0 and 1 come first, since their forms have the fewest terms.
fn points_of(plan: &Plan, subfield: Field) -> Vec<Point> {
    let mut points = Vec::new();
    for (degree, &count) in (1..).zip(&plan.counts).filter(|&(_, &count)| count > 0) {
        let field = Field::any(subfield.characteristic(), plan.subfield * degree);
        let generator = generator_within(field, subfield);
        // Of each set of conjugates, the least; a point of lower degree is one of its own conjugates.
        let is_least = |&x: &u64| (1..degree).all(|power| field.pow(x, (subfield.order() as u64).pow(power)) > x);
        let finite = (0..=field.largest()).filter(is_least).map(Some);
        let all = (degree == 1).then_some(None).into_iter().chain(finite);
        points.extend(all.take(count).map(|x| Point { field, generator, x }));
    }
    points
}

/// An element of `field` that is a root of `subfield`'s modulus.
fn generator_within(field: Field, subfield: Field) -> u64 {
    if subfield.degree() == 1 {
        return 1;
    }
    let lower_terms: Vec<u64> = subfield.digits(subfield.modulus_tail()).collect();
    let is_root = |&y: &u64| lower_terms.iter().rev().fold(1, |sum, &digit| field.add(field.mul(sum, y), digit)) == 0;
    // A large prime multiplier visits every element, and soon leaves the small ones, whose norms can all be alike.
    let elements = (1..).map(|index: u128| (index * 0x9e37_79b9_7f4a_7c55 % field.order()) as u64);
    let mut norms = elements.map(|element| field.pow(element, field.largest() / subfield.largest()));
    norms.find(is_root).expect("the norm maps onto the subfield")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn schemes_are_as_short_as_documented() {
        let lengths = |prime, degrees: &[u32]| -> Vec<usize> {
            degrees.iter().map(|&degree| Scheme::of(Field::any(prime, degree)).forms.len()).collect()
        };
        assert_eq!(lengths(2, &[2, 3, 4, 5, 6, 7, 8, 16, 32, 64]), [3, 6, 9, 13, 15, 22, 24, 60, 135, 300]);
        assert_eq!(lengths(3, &[2, 3, 4, 5, 6, 10]), [3, 6, 9, 12, 15, 27]);
        assert_eq!(lengths(5, &[2, 3, 4]), [3, 5, 8]);
        assert_eq!(lengths(13, &[2, 7]), [3, 13]);
    }

    /// Both sides are bilinear, so agreeing on all pairs of powers of x is a proof.
    #[test]
    fn schemes_multiply_all_powers_of_x() {
        let fields = [(2, 64), (3, 40), (5, 27), (7, 12), (13, 9), (251, 8), (65521, 4), (4_294_967_291, 2)];
        for (prime, largest) in fields {
            for degree in (1..=largest).filter(|&degree| degree <= 12 || degree == largest) {
                let field = Field::any(prime, degree);
                let Scheme { forms, weights } = &*Scheme::of(field);
                assert_eq!(forms.len(), scheme_length(field));
                for (i, j) in (0..degree as usize).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    let terms = forms.iter().zip(weights);
                    let digit = |place: usize| {
                        let terms =
                            terms.clone().map(|(form, weight)| form[i] * form[j] % prime * weight[place] % prime);
                        terms.sum::<u64>() % prime
                    };
                    let expected = field.mul(prime.pow(i as u32), prime.pow(j as u32));
                    assert_eq!(field.compose((0..degree as usize).map(digit)), expected, "{field}");
                }
            }
        }
    }
}
