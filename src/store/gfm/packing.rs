//! The packed form of a tile: the bits of each entry that its field needs, with no gap.

use crate::domain::Field;

/// For a field whose entries leave at least an eighth of their room empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Packing {
    /// The bits that an entry takes in the rows form.
    room: usize,
    /// The bits that it takes when it is packed.
    width: usize,
}

impl Packing {
    pub(super) fn of(field: Field) -> Option<Self> {
        let (room, width) = (field.entry_bits(), field.largest().ilog2() as usize + 1);
        (8 * width <= 7 * room).then_some(Self { room, width })
    }

    pub(super) fn packed_bytes(self, raw_bytes: usize) -> usize {
        (raw_bytes * self.width).div_ceil(self.room)
    }

    /// The entries of a word close up in pairs, then those pairs do, and so on. For each round, this gives the bits
    /// that stay, and how far their neighbours move. A round that is not needed keeps all bits.
    fn rounds(self) -> [(u64, usize); 3] {
        [1, 2, 4].map(|group| match group * self.room {
            64.. => (u64::MAX, 0),
            lane => {
                let (lower_lanes, distance) = (u64::MAX / ((1 << lane) + 1), lane - group * self.width);
                (lower_lanes & lower_lanes >> distance, distance)
            }
        })
    }

    /// What is left of a word: at most 56 bits, so that they fit beside the rest of a byte.
    fn word_bits(self) -> usize {
        64 / self.room * self.width
    }

    /// Replaces the content of `packed`.
    pub(super) fn pack(self, rows: &[u8], packed: &mut Vec<u8>) {
        let (rounds, word_bits) = (self.rounds(), self.word_bits());
        packed.resize(self.packed_bytes(rows.len()) + 8, 0);
        let (whole, rest) = rows.as_chunks::<8>();
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        let target = &mut packed[..];
        let (mut place, mut pending) = (0, 0);
        let mut put = |word: &[u8; 8]| {
            let close_up = |word: u64, &(kept, distance): &(u64, usize)| word & kept | (word & !kept) >> distance;
            let bits = pending | rounds.iter().fold(u64::from_le_bytes(*word), close_up) << (place % 8);
            target[place / 8..][..8].copy_from_slice(&bits.to_le_bytes());
            pending = if word_bits % 8 == 0 { 0 } else { bits >> ((place % 8 + word_bits) / 8 * 8) };
            place += word_bits;
        };
        whole.iter().for_each(&mut put);
        put(&last);
        packed.truncate(self.packed_bytes(rows.len()));
    }

    /// Replaces the content of `rows`. Returns whether the bits after the last entry are zero.
    pub(super) fn unpack(self, packed: &[u8], raw_bytes: usize, rows: &mut Vec<u8>) -> bool {
        let (rounds, word_bits) = (self.rounds(), self.word_bits());
        rows.resize(raw_bytes.next_multiple_of(8), 0);
        for (index, word) in rows.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let place = index * word_bits;
            let bytes = &packed[place / 8..];
            let bits = match bytes.first_chunk() {
                Some(&bytes) => u64::from_le_bytes(bytes),
                None => bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
            };
            let spread = |word: u64, &(kept, distance): &(u64, usize)| word & kept | (word & !kept) << distance;
            *word = rounds.iter().rev().fold(bits >> (place % 8) & ((1 << word_bits) - 1), spread).to_le_bytes();
        }
        rows.truncate(raw_bytes);
        let spare_bits = 8 * packed.len() - 8 * raw_bytes / self.room * self.width;
        packed.last().is_none_or(|last| last.leading_zeros() as usize >= spare_bits)
    }
}

#[test]
fn entries_follow_each_other_bit_by_bit() {
    let rng = &mut crate::reference::SeededRng::new(0);
    for field in (2..=64).map(|degree| Field::any(2, degree)).chain([3, 5, 127, 257].map(|prime| Field::any(prime, 1)))
    {
        let width = (field.order() as f64).log2().ceil() as usize;
        let Some(packing) = Packing::of(field) else {
            assert!(matches!(width, 8 | 15 | 16 | 29..=32 | 57..));
            continue;
        };
        for count in 1..40 {
            let entries: Vec<u64> = (0..count).map(|_| rng.element(field)).collect();
            let rows: Vec<u8> =
                entries.iter().flat_map(|entry| entry.to_le_bytes()[..packing.room / 8].to_vec()).collect();
            let mut expected = vec![0; (count * width).div_ceil(8)];
            (0..count * width)
                .for_each(|bit| expected[bit / 8] |= ((entries[bit / width] >> (bit % width) & 1) as u8) << (bit % 8));
            let (mut packed, mut unpacked) = (vec![0xff; 9], vec![0xff; 9]);
            packing.pack(&rows, &mut packed);
            assert!(
                packed == expected && packing.unpack(&packed, rows.len(), &mut unpacked) && unpacked == rows,
                "{field}"
            );
            *packed.last_mut().unwrap() |= 0x80;
            assert_eq!(packing.unpack(&packed, rows.len(), &mut unpacked), (count * width).is_multiple_of(8));
        }
    }
}
