//! Which methods serve which field.

use std::sync::Arc;

use super::binary::{self, Binary};
use super::eliminate::{self, Eliminated};
use super::exchange::{self, Exchanged};
use super::extension::Extension;
use super::isa::dots::Dots;
use super::isa::{Cpu, Isa};
#[cfg(any(test, feature = "python"))]
use super::lanewise::{InLanes, LaneLine, Lanewise};
use super::odd::{self, Odd};
use super::planes::{Digits, Divisor, Long, OnPlanes, Planes, Short};
use super::strips::Strips;
use super::tableau::{self, Tableau};
use super::tables::{Bits, Nibbles, Tabled, Trits};
#[cfg(any(test, feature = "python"))]
use super::thin::ThinProduct;
use super::thin::{ByShape, Thin, on_digits};
use super::{Multiplier, Packing, RowOperation, Sign, SparseProducts, Traits, View, ViewMut, scheme_length};
use crate::domain::Field;
use crate::domain::integers::Reciprocal;

/// The base cases of GF(2), which work on whole words.
trait OnWords: Send + Sync {
    fn eliminate(&self, block: ViewMut<'_>) -> Eliminated;
    fn reduce(&self, block: ViewMut<'_>) -> Eliminated;
    fn exchange(&self, block: ViewMut<'_>) -> Option<Exchanged>;
    fn tableau(&self, redundancy: View<'_>, tags: View<'_>) -> Box<dyn Tableau>;
}

impl<C: Cpu> OnWords for C {
    fn eliminate(&self, block: ViewMut<'_>) -> Eliminated {
        eliminate::of_bits::<C, false>(*self, block)
    }

    fn reduce(&self, block: ViewMut<'_>) -> Eliminated {
        eliminate::of_bits::<C, true>(*self, block)
    }

    fn exchange(&self, block: ViewMut<'_>) -> Option<Exchanged> {
        exchange::of_bits(*self, block)
    }

    fn tableau(&self, redundancy: View<'_>, tags: View<'_>) -> Box<dyn Tableau> {
        tableau::of_bits(*self, redundancy, tags)
    }
}

/// Arithmetic on blocks over one field, on the calling thread.
pub(crate) struct Kernel {
    field: Field,
    pub(crate) multiplier: Arc<dyn Multiplier>,
    /// How a large product becomes products over the prime field, in its densest form, where that is faster.
    pub(crate) planes: Option<Arc<Planes>>,
    pub(crate) traits: Traits,
    rows: Arc<dyn RowOperation>,
    on_words: Option<Box<dyn OnWords>>,
    /// Only the kernels that serve other kernels lack it.
    sparse: Option<Box<dyn SparseProducts>>,
    #[cfg(any(test, feature = "python"))]
    lanes: Option<Box<dyn Lanewise>>,
    #[cfg(any(test, feature = "python"))]
    combination: Option<Arc<dyn ThinProduct>>,
}

impl Kernel {
    /// `isa` has the instructions for binary fields, `dots` those for odd ones, and `cpu` has 256-bit vectors.
    pub(super) fn new<I: Isa, C: Cpu, D: Dots>((isa, cpu, dots): (I, C, D), field: Field, packing: Packing) -> Self {
        // Only the choice of pivots tells Z/n from a prime field.
        let plain = if field.is_ring() { field.prime_field() } else { field };
        let kernel = match field.characteristic() {
            2 => Self::binary(isa, cpu, plain, packing).with_thin(isa, binary::thin(isa, plain), packing),
            _ if field.entry_bits() <= 16 => Self::odd::<C, D, Short>(cpu, dots, plain, packing),
            _ => Self::odd::<C, D, Long>(cpu, dots, plain, packing),
        };
        let general = (kernel.multiplier.clone(), kernel.rows.clone());
        Self {
            field,
            #[cfg(any(test, feature = "python"))]
            lanes: InLanes::new(dots, field).map(|lanes| Box::new(lanes) as _),
            sparse: Some(Box::new(Strips {
                cpu,
                field: plain,
                reciprocal: Reciprocal::of(plain.characteristic()),
                general,
            })),
            ..kernel
        }
    }

    fn of_one(field: Field, both: Arc<impl Multiplier + RowOperation + 'static>) -> Self {
        Self {
            field,
            traits: both.traits(),
            multiplier: both.clone(),
            planes: None,
            rows: both,
            on_words: None,
            sparse: None,
            #[cfg(any(test, feature = "python"))]
            lanes: None,
            #[cfg(any(test, feature = "python"))]
            combination: None,
        }
    }

    fn with_multiplier(self, multiplier: impl Multiplier + 'static) -> Self {
        Self { traits: multiplier.traits(), multiplier: Arc::new(multiplier), ..self }
    }

    fn with_thin(self, cpu: impl Cpu, thin: Thin, packing: Packing) -> Self {
        let general = self.multiplier.clone();
        let bits = self.field.entry_bits();
        Self {
            #[cfg(any(test, feature = "python"))]
            combination: Some(thin.combination.clone()),
            ..self
        }
        .with_multiplier(ByShape::new(cpu, bits, thin, general, packing))
    }

    fn binary<I: Isa, C: Cpu>(isa: I, cpu: C, field: Field, packing: Packing) -> Self {
        let sliced = Self::of_one(field, Arc::new(Binary::new(isa, field, packing)));
        if field.degree() > 1 {
            // Measured. Where tables gain nothing, planes beat slicing only in the shortest and longest schemes.
            let planes_pay = !I::BEATS_TABLES || !(9..=64).contains(&scheme_length(field));
            let of_bits = planes_pay.then(|| Self::binary(isa, cpu, Field::GF2, packing).multiplier);
            return Self {
                planes: of_bits.map(|of_bits| Planes::of_bits(cpu, field, of_bits, packing).into()),
                ..sliced
            };
        }
        let sliced = Self { on_words: Some(Box::new(cpu)), ..sliced };
        let of_small = Some(sliced.multiplier.clone());
        if I::BEATS_TABLES { sliced } else { sliced.with_multiplier(Tabled::new(Bits(cpu), of_small, packing)) }
    }

    fn odd<C: Cpu, D: Dots, V: Divisor>(cpu: C, dots: D, field: Field, packing: Packing) -> Self {
        let prime = field.characteristic();
        // Planes take half of the packing area, and their products the other.
        let packing = if field.degree() > 1 || prime == 3 { packing.halved() } else { packing };
        let mut kernel = Self::prime(cpu, dots, field.prime_field(), packing);
        let mut thin = odd::thin(dots, field.prime_field());
        if field.degree() > 1 {
            thin = on_digits(Digits::<D, V>::new(dots, field), thin);
            let digits = Digits::<C, V>::new(cpu, field);
            let planes = Arc::new(Planes::of_digits(digits, kernel.multiplier, packing));
            let extension = Arc::new(Extension::new(digits, planes.clone()));
            kernel = Self { planes: Some(planes), ..Self::of_one(field, extension) };
        }
        if prime == 3 {
            let multiplier = Arc::new(Tabled::new(Trits(cpu), None, packing));
            let planes = Arc::new(Planes::of_trits(Digits::<C, V>::new(cpu, field), multiplier, packing));
            let on_planes = OnPlanes { planes: planes.clone(), of_small: kernel.multiplier.clone() };
            kernel = Self { planes: Some(planes), ..kernel.with_multiplier(on_planes) };
        }
        kernel.with_thin(dots, thin, packing)
    }

    fn prime<C: Cpu, D: Dots>(cpu: C, dots: D, field: Field, packing: Packing) -> Self {
        let kernel = Self::of_one(field, Arc::new(Odd::new(dots, field, packing)));
        let of_small = Some(kernel.multiplier.clone());
        match field.characteristic() {
            prime if prime > D::TABLES_UP_TO => kernel,
            5 => kernel.with_multiplier(Tabled::new(Nibbles::<C, 5>(cpu), of_small, packing)),
            7 => kernel.with_multiplier(Tabled::new(Nibbles::<C, 7>(cpu), of_small, packing)),
            11 => kernel.with_multiplier(Tabled::new(Nibbles::<C, 11>(cpu), of_small, packing)),
            13 => kernel.with_multiplier(Tabled::new(Nibbles::<C, 13>(cpu), of_small, packing)),
            _ => kernel,
        }
    }

    /// `c ± a·b`, into `c`.
    pub(crate) fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        self.multiplier.multiply(c, sign, a, b);
    }

    /// See [`ThinProduct::add_product_of_rows`]. It is fast for a thin product with long rows.
    #[cfg(any(test, feature = "python"))]
    pub(crate) fn add_product_of_rows(&self, c: ViewMut<'_>, a: View<'_>, rows: &[View<'_>]) {
        self.combination.as_ref().expect("a back end made this kernel").add_product_of_rows(c, a, rows);
    }

    /// Adds or subtracts `factors[i]` times the single row of `source` in row i of `target`.
    pub(crate) fn add_multiples(&self, target: ViewMut<'_>, sign: Sign, factors: &[u64], source: View<'_>) {
        self.rows.add_multiples(target, sign, factors, source);
    }

    pub(crate) fn sparse(&self) -> &dyn SparseProducts {
        self.sparse.as_deref().expect("a back end made this kernel")
    }

    #[cfg(any(test, feature = "python"))]
    pub(crate) fn has_lanes(&self) -> bool {
        self.lanes.is_some()
    }

    /// See [`Lanewise::add_products`].
    #[cfg(any(test, feature = "python"))]
    pub(crate) fn add_lane_products(
        &self,
        target: &mut [LaneLine],
        sign: Sign,
        factors: &LaneLine,
        source: &[LaneLine],
    ) {
        self.lanes.as_ref().expect("the caller has asked").add_products(target, sign, factors, source);
    }

    /// The most columns that [`Kernel::eliminate`] and [`Kernel::exchange`] take.
    pub(crate) fn base_width(&self) -> usize {
        match (self.field.characteristic(), self.field.entry_bits()) {
            (2, 1) => exchange::MOST_BITS,
            (2, 8) => 64,
            _ => 32,
        }
    }

    /// Leaves L and U in `block`, with the pivot rows first. The columns stay where they are.
    pub(crate) fn eliminate(&self, block: ViewMut<'_>) -> Eliminated {
        match &self.on_words {
            Some(on_words) => on_words.eliminate(block),
            None => eliminate::by_rows(self.field, &*self.rows, block),
        }
    }

    /// Brings a block of up to [`Kernel::base_width`] columns to reduced echelon form, if the field is GF(2).
    pub(crate) fn reduce_bits(&self, block: ViewMut<'_>) -> Option<Eliminated> {
        Some(self.on_words.as_ref()?.reduce(block))
    }

    /// `None` unless the field is GF(2).
    pub(crate) fn tableau_of_bits(&self, redundancy: View<'_>, tags: View<'_>) -> Option<Box<dyn Tableau>> {
        Some(self.on_words.as_ref()?.tableau(redundancy, tags))
    }

    /// With this many rows more than columns, a random block lacks its full rank about once in 2^32 times.
    pub(crate) fn spare_rows(&self) -> usize {
        // Over Z/n as many as half of the elements, or more, may be no units.
        let bits_a_row = if self.field.is_ring() { 1 } else { self.field.order().ilog2() as usize };
        exchange::MOST_SPARE_ROWS.div_ceil(bits_a_row)
    }

    /// Picks as many independent rows S as `block` has columns, and moves them to the top. S becomes its inverse,
    /// and the other rows R, which are at most the spare ones, become −R·S⁻¹. `None` if the rank is too low.
    pub(crate) fn exchange(&self, block: ViewMut<'_>) -> Option<Exchanged> {
        match &self.on_words {
            Some(on_words) => on_words.exchange(block),
            None => exchange::by_rows(self.field, &*self.rows, block),
        }
    }
}
