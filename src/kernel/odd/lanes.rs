//! Entries in 32-bit lanes, as every coding of an operand takes them.

use crate::kernel::entries;
use crate::kernel::isa::Lanes;

pub(super) const LARGEST_MODULUS: u64 = 5500;

/// Which operand is coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Left,
    Right,
}

/// Entries in 32-bit lanes. Those that share a lane once they are coded lie `gap` lanes apart.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) low: &'a [u8],
    /// The upper halves, if p is above 2^32.
    pub(super) high: Option<&'a [u8]>,
    pub(super) gap: usize,
    pub(super) vectors: usize,
}

impl<'a> Line<'a> {
    /// Takes what [`spread`] has filled.
    #[inline(always)]
    pub(super) fn new(lines: &'a [[u8; 4]], stride: usize, gap: usize, vectors: usize) -> Self {
        let high = (lines.len() > stride).then(|| lines[stride..].as_flattened());
        Self { low: lines.as_flattened(), high, gap, vectors }
    }

    #[inline(always)]
    pub(super) fn load<L: Lanes>(self, lanes: L, half: &[u8], term: usize, index: usize) -> L::Vector {
        lanes.load(&half[4 * term * self.gap + index * L::BYTES..])
    }
}

/// Spreads a row over 32-bit lanes. The upper halves of 64-bit entries go `stride` lanes further on.
#[inline(always)]
pub(super) fn spread(row: &[u8], bits: usize, lines: &mut [[u8; 4]], stride: usize) {
    #[inline(always)]
    fn to_lanes<const BYTES: usize>(row: &[u8], shift: u32, line: &mut [[u8; 4]]) {
        for (lane, entry) in line.iter_mut().zip(row.as_chunks::<BYTES>().0) {
            *lane = ((entries::get(entry, 8 * BYTES, 0) >> shift) as u32).to_le_bytes();
        }
    }
    match bits {
        8 => to_lanes::<1>(row, 0, lines),
        16 => to_lanes::<2>(row, 0, lines),
        32 => to_lanes::<4>(row, 0, lines),
        _ => {
            to_lanes::<8>(row, 0, lines);
            to_lanes::<8>(row, 32, &mut lines[stride..]);
        }
    }
}

pub(super) fn lane_of(halves: [i16; 2]) -> [u8; 4] {
    (u32::from(halves[0] as u16) | u32::from(halves[1] as u16) << 16).to_le_bytes()
}

#[inline(always)]
pub(super) fn low_half<L: Lanes>(lanes: L, values: L::Vector) -> L::Vector {
    lanes.and(values, lanes.splat_lane([0xff, 0xff, 0, 0]))
}

/// Two lanes that fit 16 bits, in one.
#[inline(always)]
pub(super) fn pair<L: Lanes>(lanes: L, first: L::Vector, second: L::Vector) -> L::Vector {
    lanes.xor(low_half(lanes, first), lanes.shift_left(low_half(lanes, second), 16))
}
