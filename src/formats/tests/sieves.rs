//! The files of CADO-NFS and msieve.

use super::*;
use crate::formats::common::Input;

fn bytes(words: &[i32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn read_as(format: Format, content: &[u8], field: &str, size: Option<(usize, usize)>) -> Result<Vec<Vec<u64>>> {
    read_with(content, &ReadOptions { format: Some(format), size, ..over(field) }, TIGHT).map(|matrix| matrix.entries)
}

const CADO: [i32; 6] = [2, 2, 0, 0, 1, 1];
const WITH_COEFFICIENTS: [i32; 8] = [2, 0, 1, 2, -1, 1, 1, 10];
/// Three rows, of which two are dense, and two columns.
const MSIEVE: [i32; 8] = [3, 2, 2, 1, 2, 0b01, 0, 0b11];

#[test]
fn each_layout_is_read() {
    assert_eq!(read_as(Format::Cado, &bytes(&CADO), "", None).unwrap(), [[1, 0, 1], [0, 0, 0], [0, 1, 0]]);
    assert_eq!(read_as(Format::Cado, &bytes(&[1, 0]), "7", Some((1, 2))).unwrap(), [[1, 0]]);
    assert_eq!(read_as(Format::CadoDl, &bytes(&WITH_COEFFICIENTS), "7", None).unwrap(), [[1, 0, 6], [0, 3, 0]]);
    assert_eq!(read_as(Format::Msieve, &bytes(&MSIEVE), "", None).unwrap(), [[1, 1], [0, 1], [1, 0]]);
}

#[test]
fn damage_is_refused_with_its_place() {
    let refused = |format, words: &[i32], size, cause: &str| {
        let error = read_as(format, &bytes(words), "", size).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.worded(Front::Command).contains(cause), "{error}");
    };
    refused(Format::Cado, &[0, 2, 1], None, "row 1: the file ends");
    refused(Format::Cado, &[2, 1, 1], None, "row 0, column 1 is listed twice");
    refused(Format::Cado, &CADO, Some((3, 2)), "--size");
    refused(Format::Cado, &CADO, Some((4, 3)), "--size");
    refused(Format::CadoDl, &WITH_COEFFICIENTS, None, "--field");
    refused(Format::Msieve, &[3, 4, 0], None, "dense rows");
    refused(Format::Msieve, &[3, 0, 1, 1, 3], None, "column 0: row 3");
    refused(Format::Msieve, &[3, 2, 1, 0, 0b100], None, "column 0: row 2");
    refused(Format::Msieve, &[3, 0, 1, 0, 0], None, "more follows");
    refused(Format::Deps, &[1, 0], None, "does not read");
    let whole = bytes(&MSIEVE);
    assert!((1..whole.len()).all(|len| read_as(Format::Msieve, &whole[..len], "", None).is_err()));
}

#[test]
fn cado_reads_back_and_deps_has_a_word_for_each_column() {
    let rng = &mut SeededRng::new(1);
    for (rows, cols) in [(1, 1), (5, 70), (64, 9), (3, 140_000)] {
        let a = if cols > 100 {
            Naive::random(Field::GF2, rows, cols, rng)
        } else {
            Naive::awkward(Field::GF2, rows, cols, rng)
        };
        let memory = if cols > 100 { 1 << 24 } else { TIGHT };
        let options = ReadOptions { format: Some(Format::Cado), size: Some((rows, cols)), ..over("") };
        assert_eq!(read_with(&written(&a, Format::Cado, None, memory).unwrap(), &options, memory).unwrap(), a);
        let word = |col: usize| (0..rows).map(|row| a.entries[row][col] << row).sum::<u64>().to_le_bytes();
        assert_eq!(written(&a, Format::Deps, None, memory).unwrap(), (0..cols).flat_map(word).collect::<Vec<_>>());
    }
    assert!(written(&Naive::identity(Field::GF2, 65), Format::Deps, None, TIGHT).is_err());
}

#[test]
fn the_files_of_sievers_go_by_their_names() {
    let format = |name: &str| Format::of_path(name.as_ref()).0.ok().flatten();
    let found = ["c80.sparse.bin.gz", "msieve.dat.mat", "a.mat", "a.dat.dep", "a.bin"].map(format);
    assert_eq!(found, [Some(Format::Cado), Some(Format::Msieve), Some(Format::Mat), Some(Format::Deps), None]);
}

#[test]
fn a_name_does_not_make_a_meataxe_file_a_siever_s() {
    let detected = |name: &str, words: &[i32]| {
        let workspace = crate::reference::workspace(TIGHT);
        let input = Input::from_stream(name, Box::new(std::io::Cursor::new(bytes(words))), &workspace).unwrap();
        crate::formats::detect::by_signature(&input).unwrap()
    };
    assert_eq!(detected("a.dat.mat", &[2, 4, 8, 0x0102_0408]), Some(Format::Meataxe));
    assert_eq!(detected("a.dat.mat", &MSIEVE), Some(Format::Msieve));
    assert_eq!(detected("a.sparse.bin", &CADO), Some(Format::Cado));
}
