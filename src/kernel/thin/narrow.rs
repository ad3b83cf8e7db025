//! Transposes matrices whose rows are far shorter than a vector.
//!
//! A row is taken in pieces of up to a word. Line w first collects the piece of every n-th row from w on, where n is the
//! entries of a piece. That leaves squares of side n, which vectors then transpose side by side.

use crate::kernel::isa::{Cpu, Lanes};
use crate::kernel::transpose::exchange_quadrants_of;
use crate::kernel::{CACHE_LINE, View, ViewMut, row_bytes, spans};

#[derive(Clone, Copy)]
pub(super) struct Narrow<C> {
    pub(super) cpu: C,
    pub(super) bits: usize,
}

/// Some bytes of each row of a band, and where their lines start.
#[derive(Clone, Copy)]
struct Piece {
    first_byte: usize,
    bytes: usize,
    entries: usize,
    /// The offset of the first line, and the bytes that the band takes of each.
    start: usize,
    len: usize,
}

impl<C: Cpu> Narrow<C> {
    /// The lines that a matrix of this many columns takes. The bits that fill up its last byte have lines too.
    pub(super) fn lines(self, cols: usize) -> usize {
        row_bytes(cols, self.bits) * 8 / self.bits
    }

    /// Visits bands of rows that stay in a first-level cache, and the pieces of each.
    #[inline(always)]
    fn for_each_piece(self, (rows, width): (usize, usize), stride: usize, mut visit: impl FnMut(usize, Piece)) {
        let rows_a_line = 8 * CACHE_LINE / self.bits;
        for band in spans(0..rows, ((8 << 10) / width.max(1)).next_multiple_of(rows_a_line).max(rows_a_line)) {
            let len = band.len().div_ceil(rows_a_line) * CACHE_LINE;
            let mut first_byte = 0;
            while first_byte < width {
                let bytes = 1 << (width - first_byte).min(8).ilog2();
                let start = 8 * first_byte / self.bits * stride + band.start * self.bits / 8;
                visit(band.start, Piece { first_byte, bytes, entries: 8 * bytes / self.bits, start, len });
                first_byte += bytes;
            }
        }
    }

    /// Puts each column of `source` in a line, with zeros up to a whole cache line.
    #[inline(never)]
    pub(super) fn gather(self, source: View<'_>, lines: &mut [u8], stride: usize) {
        #[inline(always)]
        fn collect<const BYTES: usize>(source: View<'_>, first_row: usize, piece: Piece, line: &mut [u8]) {
            let slots = line.as_chunks_mut::<BYTES>().0;
            let present = source.rows().saturating_sub(first_row).div_ceil(piece.entries).min(slots.len());
            let (slots, rest) = slots.split_at_mut(present);
            source.read_pieces((first_row, piece.entries), piece.first_byte, slots);
            rest.fill([0; BYTES]);
        }
        self.cpu.enabled(
            #[inline(always)]
            || {
                self.for_each_piece(
                    (source.rows(), source.row_bytes()),
                    stride,
                    #[inline(always)]
                    |top, piece| {
                        // Rows that lie far apart are not seen coming.
                        let band = 8 * piece.len / self.bits;
                        if piece.first_byte.is_multiple_of(CACHE_LINE) && source.row_bytes() >= CACHE_LINE {
                            (top + band..top + 2 * band)
                                .for_each(|row| source.prefetch(row, piece.first_byte..piece.first_byte + 1));
                        }
                        for entry in 0..piece.entries {
                            let line = &mut lines[piece.start + entry * stride..][..piece.len];
                            match piece.bytes {
                                1 => collect::<1>(source, top + entry, piece, line),
                                2 => collect::<2>(source, top + entry, piece, line),
                                4 => collect::<4>(source, top + entry, piece, line),
                                _ => collect::<8>(source, top + entry, piece, line),
                            }
                        }
                        self.transpose_squares(piece, lines, stride);
                    },
                );
            },
        );
    }

    /// Undoes [`Narrow::gather`]. The lines mean nothing afterwards.
    #[inline(never)]
    pub(super) fn scatter(self, lines: &mut [u8], stride: usize, mut target: ViewMut<'_>) {
        #[inline(always)]
        fn deal<const BYTES: usize>(target: &mut ViewMut<'_>, first_row: usize, piece: Piece, line: &[u8]) {
            let slots = line.as_chunks::<BYTES>().0;
            let present = target.rows().saturating_sub(first_row).div_ceil(piece.entries).min(slots.len());
            target.write_pieces((first_row, piece.entries), piece.first_byte, &slots[..present]);
        }
        self.cpu.enabled(
            #[inline(always)]
            || {
                self.for_each_piece(
                    (target.rows(), target.view().row_bytes()),
                    stride,
                    #[inline(always)]
                    |top, piece| {
                        self.transpose_squares(piece, lines, stride);
                        for entry in 0..piece.entries {
                            let line = &lines[piece.start + entry * stride..][..piece.len];
                            match piece.bytes {
                                1 => deal::<1>(&mut target, top + entry, piece, line),
                                2 => deal::<2>(&mut target, top + entry, piece, line),
                                4 => deal::<4>(&mut target, top + entry, piece, line),
                                _ => deal::<8>(&mut target, top + entry, piece, line),
                            }
                        }
                    },
                );
            },
        );
    }

    #[inline(always)]
    fn transpose_squares(self, piece: Piece, lines: &mut [u8], stride: usize) {
        let (lanes, width) = (self.cpu.lanes(), C::Lanes::BYTES);
        for distance in (0..piece.entries.ilog2()).map(|stage| 1 << stage) {
            for line in (0..piece.entries).filter(|line| line & distance == 0) {
                let (upper, lower) = lines[piece.start + line * stride..].split_at_mut(distance * stride);
                for (upper, lower) in upper[..piece.len].chunks_exact_mut(width).zip(lower.chunks_exact_mut(width)) {
                    let both = [lanes.load(upper), lanes.load(lower)];
                    let both = exchange_quadrants_of(lanes, both, distance * self.bits);
                    lanes.store(upper, both[0]);
                    lanes.store(lower, both[1]);
                }
            }
        }
    }
}
