//! The product itself: evaluate both operands, multiply the planes, and interpolate, a batch of planes at a time.

use std::sync::Arc;

use super::digits::{CHUNK, Digits};
use super::divisor::Divisor;
use super::form::PlaneForm;
use super::packed::Packed;
use super::splitting::{IntoBits, IntoTrits, SPLIT_ENTRIES};
use crate::domain::Field;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::Cpu;
use crate::kernel::{
    CACHE_LINE, Multiplier, Packing, Sign, Traits, View, ViewMut, even_size, scheme_length, spans, spread_stride,
};

pub(crate) struct Planes {
    form: Box<dyn PlaneForm>,
    /// That of the planes.
    pub(crate) multiplier: Arc<dyn Multiplier>,
    /// The room of an entry of a plane.
    pub(crate) bits: usize,
    pub(crate) count: usize,
    /// Columns are filled up with zeros to a multiple of this.
    pub(crate) chunk: usize,
    /// With a smaller dimension than this, a product is faster in some other way.
    pub(crate) least_side: usize,
    packing: Packing,
}

/// C, A and B, where C is zero so far.
pub(crate) type PlaneProduct<'a> = (ViewMut<'a>, View<'a>, View<'a>);

/// Whoever has threads to share the work among.
pub(crate) trait Threads {
    /// Visits bands of rows that cover `matrix`, each with the number of its first row.
    fn for_each_band(&self, matrix: ViewMut<'_>, visit: &(dyn Fn(usize, ViewMut<'_>) + Sync));

    fn multiply(&mut self, sign: Sign, products: Vec<PlaneProduct<'_>>);
}

impl Planes {
    fn new(
        form: Box<dyn PlaneForm>,
        field: Field,
        multiplier: Arc<dyn Multiplier>,
        (bits, chunk, least_side): (usize, usize, usize),
        packing: Packing,
    ) -> Self {
        let least_side = packing.usual_or_tiny(least_side, 12);
        Self { form, multiplier, bits, count: scheme_length(field), chunk, least_side, packing }
    }

    pub(in crate::kernel) fn of_bits<C: Cpu>(
        cpu: C,
        field: Field,
        of_bits: Arc<dyn Multiplier>,
        packing: Packing,
    ) -> Self {
        let form: Box<dyn PlaneForm> = match field.entry_bits() {
            8 => Box::new(Packed(IntoBits::<C, 1>(cpu, field))),
            16 => Box::new(Packed(IntoBits::<C, 2>(cpu, field))),
            32 => Box::new(Packed(IntoBits::<C, 4>(cpu, field))),
            _ => Box::new(Packed(IntoBits::<C, 8>(cpu, field))),
        };
        // Below this it is faster to evaluate each block anew while it is packed.
        let least_side = (3500.0 * (of_bits.traits().rate / 5e12).sqrt().max(1.0)) as usize;
        Self::new(form, field, of_bits, (1, SPLIT_ENTRIES, least_side), packing)
    }

    pub(in crate::kernel) fn of_trits<C: Cpu, V: Divisor>(
        digits: Digits<C, V>,
        of_trits: Arc<dyn Multiplier>,
        packing: Packing,
    ) -> Self {
        Self::new(Box::new(Packed(IntoTrits(digits))), digits.field, of_trits, (2, SPLIT_ENTRIES, 96), packing)
    }

    pub(in crate::kernel) fn of_digits<C: Cpu, V: Divisor>(
        digits: Digits<C, V>,
        of_prime: Arc<dyn Multiplier>,
        packing: Packing,
    ) -> Self {
        let bits = digits.field.prime_field().entry_bits();
        Self::new(Box::new(digits), digits.field, of_prime, (bits, CHUNK, 96), packing)
    }

    /// What one plane of `cols` columns takes of a row.
    fn pitch(&self, cols: usize) -> usize {
        let bytes = cols.next_multiple_of(self.chunk) * self.bits / 8;
        if self.bits < 8 { bytes.next_multiple_of(CACHE_LINE) } else { bytes }
    }

    /// The rows and columns of C, of A and of B.
    fn shapes(&self, rows: usize, depth: usize, cols: usize) -> [(usize, usize); 3] {
        let [depth, cols] = [depth, cols].map(|len| len.next_multiple_of(self.chunk));
        [(rows, cols), (rows, depth), (depth, cols)]
    }

    /// The memory for so many planes of all three matrices.
    pub(crate) fn bytes(&self, batch: usize, rows: usize, depth: usize, cols: usize) -> usize {
        let sizes = self
            .shapes(rows, depth, cols)
            .map(|(rows, cols)| rows.saturating_mul(spread_stride(batch * self.pitch(cols))));
        sizes.into_iter().fold(0, usize::saturating_add)
    }

    /// `c ± a·b`, into `c`. `area` has the [`Planes::bytes`] of a batch.
    pub(crate) fn multiply(
        &self,
        (mut c, a, b): (ViewMut<'_>, View<'_>, View<'_>),
        sign: Sign,
        batch: usize,
        area: &mut [u8],
        threads: &mut dyn Threads,
    ) {
        let shapes = self.shapes(c.rows(), a.cols(), c.cols());
        let pitches = shapes.map(|(_, cols)| self.pitch(cols) * 8 / self.bits);
        for batch in spans(0..self.count, batch) {
            let mut rest = &mut *area;
            let [mut products, mut left, mut right] = [0, 1, 2].map(|index| {
                let (rows, cols) = (shapes[index].0, batch.len() * pitches[index]);
                let stride = spread_stride(cols * self.bits / 8);
                let bytes = rest.split_off_mut(..rows * stride).expect("the caller has counted");
                ViewMut::new(bytes, rows, cols, stride, self.bits)
            });
            let form = &*self.form;
            threads
                .for_each_band(left.reborrow(), &|top, band| form.evaluate(batch.clone(), a, &|row| top + row, band));
            threads.for_each_band(right.reborrow(), &|top, band| {
                form.evaluate(batch.clone(), b, &|row| form.column_at(top + row), band);
            });
            threads.for_each_band(products.reborrow(), &|_, mut band| band.clear());
            let planes =
                products.reborrow().into_blocks(usize::MAX, pitches[0]).enumerate().map(|(plane, (_, _, c))| {
                    let [a, b] = [1, 2].map(|index| plane * pitches[index]..plane * pitches[index] + shapes[index].1);
                    (c.into_part(0..shapes[0].0, 0..shapes[0].1), left.view().col_range(a), right.view().col_range(b))
                });
            threads.multiply(sign, planes.collect());
            threads.for_each_band(c.reborrow(), &|top, band| {
                form.interpolate(batch.clone(), products.view().row_range(top..top + band.rows()), band);
            });
        }
    }

    /// Multiplies on the calling thread, in blocks whose planes fit its packing area.
    pub(in crate::kernel) fn multiply_here(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        if a.is_empty() || b.is_empty() {
            return;
        }
        let whole = [c.rows(), a.cols(), c.cols()];
        let mut block = whole;
        let mut batch = self.count;
        while self.bytes(batch, block[0], block[1], block[2]) > self.packing.bytes {
            let longest = (0..3).max_by_key(|&side| block[side]).expect("there are three");
            if block[longest] > self.chunk.max(128) {
                block[longest] = even_size(whole[longest], block[longest] / 4 * 3, self.chunk);
            } else if batch > 1 {
                batch = batch.div_ceil(2);
            } else {
                break;
            }
        }
        let mut area = PackingArea::take(self.bytes(batch, block[0], block[1], block[2]));
        for (top, left, mut c) in c.into_blocks(block[0], block[2]) {
            for inner in spans(0..a.cols(), block[1]) {
                let (a, b) = (a.part(top..top + c.rows(), inner.clone()), b.part(inner, left..left + c.cols()));
                self.multiply((c.reborrow(), a, b), sign, batch, area.bytes(), &mut Here(&*self.multiplier));
            }
        }
    }

    /// Those of the field, for products on one thread.
    pub(in crate::kernel) fn traits(&self) -> Traits {
        let of_planes = self.multiplier.traits();
        Traits {
            block: self.packing.usual_or_tiny((2048, 2048), (64, 64)),
            least_rows: of_planes.least_rows.min(512),
            strassen_from: usize::MAX / 4,
            rate: of_planes.rate / self.count as f64,
            ..of_planes
        }
    }
}

struct Here<'a>(&'a dyn Multiplier);

impl Threads for Here<'_> {
    fn for_each_band(&self, matrix: ViewMut<'_>, visit: &(dyn Fn(usize, ViewMut<'_>) + Sync)) {
        visit(0, matrix);
    }

    fn multiply(&mut self, sign: Sign, products: Vec<PlaneProduct<'_>>) {
        products.into_iter().for_each(|(c, a, b)| self.0.multiply(c, sign, a, b));
    }
}

/// Multiplies on planes, unless filling up their chunks would cost more than they save.
pub(in crate::kernel) struct OnPlanes {
    pub(in crate::kernel) planes: Arc<Planes>,
    pub(in crate::kernel) of_small: Arc<dyn Multiplier>,
}

impl Multiplier for OnPlanes {
    fn traits(&self) -> Traits {
        self.planes.traits()
    }

    fn multiply(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        if c.rows().min(a.cols()).min(c.cols()) >= self.planes.least_side {
            self.planes.multiply_here(c, sign, a, b);
        } else {
            self.of_small.multiply(c, sign, a, b);
        }
    }

    fn add(&self, target: ViewMut<'_>, sign: Sign, source: View<'_>) {
        self.of_small.add(target, sign, source);
    }
}
