use super::framing::{Head, Kind};
use super::*;
use crate::dense::Selection;
use crate::domain::Field;
use crate::error::ErrorKind;
use crate::reference::{Naive, SeededRng, fields, gfm_bytes, open_gfm, workspace};
use crate::store::LazyMatrix;

/// Zero, sparse, repetitive and random quadrants, so that every kind of record occurs.
fn patchwork(field: Field, rows: usize, cols: usize, rng: &mut SeededRng) -> Naive {
    Naive::from_fn(field, rows, cols, |row, col| match (2 * row < rows, 2 * col < cols) {
        (true, true) => rng.element(field),
        (true, false) => u64::from(col % 3 == 0),
        (false, true) if rng.below(700) == 0 => rng.element(field),
        _ => 0,
    })
}

#[test]
fn every_shape_reads_back_at_any_tile_size() {
    let rng = &mut SeededRng::new(0);
    for field in fields() {
        for (rows, cols) in [(0, 0), (0, 3), (3, 0), (1, 1), (2, 900), (700, 3), (90, 140)] {
            let matrix = patchwork(field, rows, cols, rng);
            for tile_bytes in [32, 512, TILE_BYTES] {
                let file = open_gfm(&gfm_bytes(&matrix.lazy(), tile_bytes)).unwrap();
                file.check(|_| ()).unwrap();
                assert!(Naive::read(&file.matrix()) == matrix, "{field} {rows}x{cols} in tiles of {tile_bytes}");
            }
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_where_the_entries_come_from() {
    let rng = &mut SeededRng::new(1);
    for field in [Field::GF2, Field::any(2, 16)] {
        let permutation = LazyMatrix::ones(field, rng.shuffled(300).into_iter().collect::<Selection>(), 300);
        for matrix in [permutation, LazyMatrix::identity(field, 300), patchwork(field, 200, 260, rng).lazy()] {
            for tile_bytes in [32, 2048, TILE_BYTES] {
                let from_memory = gfm_bytes(&Naive::read(&matrix).lazy(), tile_bytes);
                let sorted = matrix.transposed().transposed().for_walking(&workspace(2000)).unwrap();
                assert!(gfm_bytes(&sorted, tile_bytes) == from_memory);
                let from_file = open_gfm(&gfm_bytes(&matrix.transposed(), 512)).unwrap().matrix().transposed();
                assert!(
                    gfm_bytes(&matrix, tile_bytes) == from_memory && gfm_bytes(&from_file, tile_bytes) == from_memory
                );
            }
        }
    }
}

#[test]
fn a_huge_sparse_matrix_costs_only_its_entries() {
    let size = 1 << 33;
    let corner = LazyMatrix::ones(Field::GF2, Selection::from(size - 2..size).inverse(size).inverse(size), size);
    let bytes = gfm_bytes(&corner, TILE_BYTES);
    let entries = open_gfm(&bytes).unwrap().matrix().few_entries(9).unwrap().unwrap();
    assert!(bytes.len() < 300);
    assert_eq!(entries.iter().map(|entry| (entry.row, entry.col)).collect::<Vec<_>>(), [(0, size - 2), (1, size - 1)]);
}

#[test]
fn any_damage_is_found_and_none_gives_a_wrong_entry() {
    let matrix = patchwork(Field::any(2, 8), 70, 130, &mut SeededRng::new(2));
    let good = gfm_bytes(&matrix.lazy(), 512);
    let flipped =
        (0..good.len()).map(|place| [&good[..place], &[good[place] ^ 1 << (place % 8)], &good[place + 1..]].concat());
    let truncated = (0..good.len()).map(|len| good[..len].to_vec());
    for damaged in flipped.chain(truncated).chain([[&good[..], &[0]].concat(), good.repeat(2)]) {
        assert_eq!(scan(&mut &damaged[..], |_, _| Ok(())).unwrap_err().kind(), ErrorKind::Input);
        match open_gfm(&damaged).and_then(|file| file.matrix().to_small_block()) {
            Ok(block) => assert!(Naive::of(matrix.field, block.view()) == matrix),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
        }
    }
}

#[test]
fn sound_checksums_do_not_excuse_nonsense() {
    let header = Header::new(Field::any(7, 1), 2, 3, TILE_BYTES);
    let bomb = zstd::bulk::compress(&[0; 1 << 20], 1).unwrap();
    let cases: [(Kind, &[u8], &str); 8] = [
        (Kind::Packed, &[0, 0b0111_0000, 0], "not in the field"),
        (Kind::Packed, &[0, 0, 0b100], "after its last entry"),
        (Kind::Packed, &[1, 1], "impossible"),
        (Kind::Rows, &[1, 2, 3, 4, 5, 7], "not in the field"),
        (Kind::List, &[6, 1], "malformed"),
        (Kind::List, &[0x80], "malformed"),
        (Kind::CompressedRows, &[1, 2, 3], "does not decompress"),
        (Kind::CompressedRows, &bomb, "impossible"),
    ];
    for (kind, payload, complaint) in cases {
        let head = Head::new(&header, 0, kind, payload.len(), payload);
        let bytes = [&header.encode()[..], &head.encode(), &vec![0; head.padding(64)], payload].concat();
        assert!(scan(&mut &bytes[..], |_, _| Ok(())).unwrap_err().to_string().contains(complaint), "{complaint}");
    }
    let first_version = Header::decode(&Header { version: 1, ..header.clone() }.encode()).unwrap();
    let head = Head::new(&first_version, 0, Kind::Packed, 3, &[1, 0, 0]).encode();
    assert!(Head::decode(&header, 0, &head).is_ok() && Head::decode(&first_version, 0, &head).is_err());
    let claims = [(1 << 40, 256, "at most"), (9, 0, "tiles of"), (9, 1 << 30, "tiles of")];
    for (rows, tile_rows, complaint) in claims {
        let bytes = Header { rows, tile_rows, ..header.clone() }.encode();
        assert!(Header::decode(&bytes).unwrap_err().to_string().contains(complaint), "{complaint}");
    }
}
