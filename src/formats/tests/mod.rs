mod binaries;
mod codes;
mod dialects;
mod doubts;
mod interlaced;
mod mentions;
mod programs;
mod readings;
mod sieves;
#[cfg(feature = "numpy")]
mod sparse_npz;
mod sparse_texts;
mod text;
#[cfg(feature = "xlsx")]
mod workbooks;

use std::io::{Cursor, Write};

use super::*;
use crate::domain::{Field, FieldSpec, Ring};
use crate::error::{ErrorKind, Front, Result};
use crate::named::Named;
use crate::reference::{Naive, SeededRng, fields, workspace};
use crate::store::walk_entries;

/// So little that spools and sorters go to the disk, and bands are parts of rows.
const TIGHT: usize = 300;

fn read_with(bytes: &[u8], options: &ReadOptions, memory: usize) -> Result<Naive> {
    let workspace = workspace(memory);
    let input = Input::from_stream("input", Box::new(Cursor::new(bytes.to_vec())), &workspace);
    Ok(Naive::read(&read_all([input].into_iter(), options, &workspace)?[0].loaded.matrix))
}

fn over(field: &str) -> ReadOptions {
    ReadOptions {
        field: FieldSpec::parse(Some(field).filter(|name| !name.is_empty()), None).unwrap(),
        ..ReadOptions::default()
    }
}

fn read(text: impl AsRef<[u8]>, field: &str) -> Result<Naive> {
    read_with(text.as_ref(), &over(field), 1 << 24)
}

#[track_caller]
fn assert_reads<const N: usize>(text: impl AsRef<[u8]>, field: &str, rows: &[[u64; N]]) {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    assert_eq!(read(text, field).unwrap_or_else(|error| panic!("{shown}\n{error}")).entries, rows, "{shown}");
}

#[track_caller]
fn assert_refused(text: impl AsRef<[u8]>, field: &str, causes: &[&str]) {
    let shown = String::from_utf8_lossy(&text.as_ref()[..text.as_ref().len().min(200)]).into_owned();
    let error = read(text, field).map(|matrix| matrix.entries).expect_err(&shown);
    assert!(
        error.kind() == ErrorKind::Input && causes.iter().all(|cause| error.worded(Front::Command).contains(cause)),
        "{shown}\n{error}"
    );
}

fn written_formats() -> impl Iterator<Item = Format> {
    Format::VARIANTS
        .iter()
        .map(|variant| variant.value)
        .filter(|format| format.is_written())
        // Those of sievers have no signature, and tests of their own.
        .filter(|format| !matches!(format, Format::Cado | Format::Deps))
}

fn written(matrix: &Naive, format: Format, compression: Option<Compression>, memory: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&matrix.lazy(), (format, compression), &mut bytes, "output", &workspace(memory)).map(|()| bytes)
}

#[test]
fn every_format_reads_back_what_it_wrote() {
    let rng = &mut SeededRng::new(0);
    for (field, format) in fields().into_iter().flat_map(|field| written_formats().map(move |format| (field, format))) {
        for (round, (rows, cols)) in [(0, 3), (3, 0), (1, 1), (5, 4), (300, 3), (9, 170)].into_iter().enumerate() {
            let matrix = Naive::awkward(field, rows, cols, rng);
            let memory = [TIGHT, 1 << 24][round % 2];
            let compression =
                [None, Some(Compression::Gzip), Some(Compression::Zstd)][round % 3].filter(|_| format != Format::Raw);
            let bytes = match written(&matrix, format, compression, memory) {
                Err(error)
                    if error.to_string().contains("cannot hold") && (rows * cols == 0 || field != Field::GF2) =>
                {
                    continue;
                }
                bytes => bytes.unwrap(),
            };
            let raw = (format == Format::Raw).then_some(format);
            let options = ReadOptions {
                field: field.into(),
                format: raw,
                size: Some((rows, cols)),
                header: (format == Format::Csv).then_some(false),
                ..over("")
            };
            let back = read_with(&bytes, &options, memory)
                .unwrap_or_else(|error| panic!("{format} {field} {rows}x{cols}: {error}"));
            assert!(back == matrix, "{format} {field} {rows}x{cols}");
        }
    }
}

#[test]
fn text_and_mtx_carry_their_field_and_every_small_matrix_of_bits() {
    let rng = &mut SeededRng::new(1);
    let small = (1..=3)
        .flat_map(|rows| (1..=3).flat_map(move |cols| (0..1 << (rows * cols)).map(move |bits| (rows, cols, bits))));
    let of_bits = small.map(|(rows, cols, bits): (usize, usize, u64)| {
        Naive::from_fn(Field::GF2, rows, cols, |row, col| bits >> (row * cols + col) & 1)
    });
    let like_a_header = Naive { field: Field::any(7, 1), cols: 2, entries: vec![vec![2, 2], vec![1, 0], vec![0, 1]] };
    for matrix in
        of_bits.chain(fields().into_iter().map(|field| Naive::random(field, 3, 2, rng))).chain([like_a_header])
    {
        for format in [Format::Text, Format::Mtx] {
            assert_eq!(read(written(&matrix, format, None, 1 << 20).unwrap(), "").unwrap(), matrix);
        }
    }
}

const ROWS: [[u64; 4]; 3] = [[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 1, 0]];
const CLEAN: &str = "1 0 1 1\n0 1 1 0\n1 1 1 0\n";

#[test]
fn long_texts_survive_the_edges_of_buffers() {
    let matrix = Naive::random(Field::any(65521, 1), 2, 70_000, &mut SeededRng::new(2));
    let line = |row: &Vec<u64>| {
        row.iter().map(|entry| format!("\u{2212}{}", 65521 - entry)).collect::<Vec<_>>().join("\u{a0}") + "\r\n"
    };
    assert!(read(matrix.entries.iter().map(line).collect::<String>(), "65521").unwrap() == matrix);
    let bits = Naive::random(Field::GF2, 2, 400_000, &mut SeededRng::new(3));
    assert!(
        read(String::from_utf8(written(&bits, Format::Text, None, 1 << 24).unwrap()).unwrap().replace(' ', ""), "")
            .unwrap()
            == bits
    );
}

#[test]
fn the_fast_paths_agree_with_the_slow_ones() {
    let field = Field::any(2, 64);
    let rng = &mut SeededRng::new(5);
    let matrix = Naive::from_fn(field, 300, 70, |_, _| rng.element(field) >> rng.below(64));
    for format in [Format::Text, Format::Mtx, Format::Sms] {
        let text = String::from_utf8(written(&matrix, format, None, 1 << 24).unwrap()).unwrap();
        for spelling in [text.clone(), text.replace(' ', "  "), text.replace(' ', "\t")] {
            assert!(read(spelling, "2^64").unwrap() == matrix, "{format}");
        }
        let mut lines: Vec<&str> = text.lines().collect();
        lines[250] = "1 1 x";
        assert_refused(lines.join("\n"), "2^64", &["line 251", "`x`"]);
    }
}

#[test]
fn limits_are_refused_in_bounded_memory() {
    assert_refused(format!("1 1 {}\n", "x".repeat(1_100_000)), "7", &["line 1"]);
    assert_refused(format!("1 1\n1 {}\n", "x".repeat(1_100_000)), "7", &["limit of 1048576"]);
    assert_refused(format!("1 1 {}\n", "1".repeat(2_200_000)), "7", &["limit", "--memory"]);
    assert_refused("[".repeat(1 << 20), "7", &["three deep"]);
    assert_refused("99999999999999 9 M\n0 0 0\n", "7", &["at most"]);
    assert_refused("17179869184 17179869184 M\n0 0 0\n", "7", &["too large"]);
    assert_refused("%%MatrixMarket matrix array integer general\n9999999999 9999999999\n1\n", "7", &["truncated"]);
    let mut bomb = zstd::Encoder::new(Vec::new(), 1).unwrap();
    (0..70).for_each(|_| bomb.write_all(&[b' '; 1 << 20]).unwrap());
    assert_refused(bomb.finish().unwrap(), "", &["64 MiB"]);
}

#[test]
fn zstd_frames_are_joined_and_their_failures_told_apart() {
    let frame = |text: &str, window_log: u32| {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(window_log).and_then(|()| encoder.write_all(text.as_bytes())).unwrap();
        encoder.flush().and_then(|()| encoder.finish()).unwrap()
    };
    let (first, second) = (frame("1 0\n", 10), frame("1 1\n", 10));
    let skippable = [0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9];
    assert_reads([&skippable, &first[..], &second, &skippable].concat(), "", &[[1, 0], [1, 1]]);
    assert_refused([&first[..], &frame("1 1\n", 27)].concat(), "", &["window", "--memory"]);
    for len in 1..second.len() {
        assert_refused([&first, &second[..len]].concat(), "", &["truncated"]);
    }
}

#[test]
fn a_widened_file_adds_its_numbers_to_the_pool_once() {
    let workspace = workspace(1 << 24);
    let open = |bytes: Vec<u8>, options: &ReadOptions| {
        let input = Input::from_stream("input", Box::new(Cursor::new(bytes)), &workspace);
        read_all([input].into_iter(), options, &workspace).unwrap()[0].matrix()
    };
    let mut file = Vec::new();
    write(&open(b"0.5 0\n-2 0.25\n".into(), &over("R")), (Format::Gfm, None), &mut file, "output", &workspace).unwrap();
    let wide = open(file, &ReadOptions { field: Ring::Reals(Some(30)).into(), ..ReadOptions::default() });
    let words = || {
        let mut words = Vec::new();
        walk_entries(&wide, &workspace, |entry| {
            words.push((entry.row, entry.col, entry.value));
            Ok(())
        })
        .map(|()| words)
        .unwrap()
    };
    assert_eq!(words(), words());
    let shown = |&(row, col, word): &(usize, usize, u64)| format!("{row} {col} {}", wide.rational(word).unwrap());
    assert_eq!(words().iter().map(shown).collect::<Vec<_>>(), ["0 0 1/2", "1 0 -2", "1 1 1/4"]);
}

#[test]
fn matrix_market_keeps_its_conventions() {
    let mtx = |banner: &str, body: &str| format!("%%MatrixMarket matrix {banner}\n{body}");
    assert_reads(mtx("array integer general", "2 3\n1\n2\n3\n4\n5\n6\n"), "7", &[[1, 3, 5], [2, 4, 6]]);
    assert_reads(mtx("array real symmetric", "2 2\n1.0\n2\n3e0\n"), "7", &[[1, 2], [2, 3]]);
    assert_reads(mtx("ARRAY  Integer Skew-Symmetric", "%\n\n3 3\n1\n2\n3\n"), "7", &[[0, 6, 5], [1, 0, 4], [2, 3, 0]]);
    assert_reads(mtx("coordinate pattern symmetric", "2 2 2\n2 1\n2 2\n"), "", &[[0, 1], [1, 1]]);
    assert_reads(mtx("coordinate integer general", "1 2 3\n1 2 5\n1 1 -1\n1 2 4\n"), "7", &[[6, 2]]);
    // Under x^3+x+1, x^3 is x+1.
    assert_reads(
        mtx("coordinate complex general", "%% Field: GF(8) PrimitiveP(x): x^3+x+1\n1 2 2\n1 1 0 -1\n1 2 3 1\n"),
        "",
        &[[1, 3, 0, 2]],
    );
    assert_reads(mtx("coordinate integer general", "% Field: GF(2^3) Format: VectorInt\n1 1 1\n1 1 5\n"), "", &[[5]]);
    let with_comment = |comment: &str| mtx("coordinate integer general", &format!("{comment}\n1 1 1\n1 1 3\n"));
    assert_reads(with_comment("% Field: GF(8) Format: PowerInt PrimitiveP(x): x^3+x^2+1"), "", &[[5]]);
    assert_reads(with_comment("% Field : 8\n% poly: 0xd"), "", &[[5]]);
    assert_reads(with_comment("% Field: GF(16)\n% Format: VectorInt"), "", &[[3]]);
    assert_reads(with_comment("% field: 2D/3D problem\n% format: point"), "7", &[[3]]);
    assert_reads(with_comment("% Ring: Z(2)"), "", &[[1]]);
    assert_refused(with_comment("% Ring: Z(4)"), "", &["line 2", "no field"]);
    assert_refused(with_comment("% Field: GF(7) PrimitiveP(x): x-5 Format: PowerInt"), "", &["VectorInt"]);
    assert_refused(mtx("coordinate pattern symmetric", "2 2 2\n1 2\n2 1\n"), "2", &["one triangle"]);
    assert_refused(mtx("coordinate pattern general", "1 1 2\n1 1\n1 1\n"), "", &["twice", "--field"]);
    assert_refused(mtx("coordinate integer general", "2 2 3\n1 1 1\n"), "7", &["line 4", "says 3"]);
    assert_refused(mtx("coordinate integer general", "2 2 1\n1 1 1\n2 2 1\n"), "7", &["line 4", "more entries"]);
    assert_refused(mtx("coordinate integer general", "2 2 1\n0 1 1\n"), "7", &["line 3", "from 1 to 2"]);
    assert_refused(mtx("array integer general", "2 2\n1 2\n3 4\n"), "7", &["line 3"]);
    assert_refused(
        mtx("coordinate integer general", "% Field: GF(256) PrimitiveP(x): x^8+x^4+x^3+x+1\n1 1 1\n1 1 5\n"),
        "",
        &["VectorInt"],
    );
}

#[test]
fn sparse_lists_are_checked() {
    assert_reads("2 3 M\n2 3 -1\n1 1 9\n0 0 0", "7", &[[2, 0, 0], [0, 0, 6]]);
    assert_refused("2 3 M\n2 3 1\n", "", &["line 3", "0 0 0"]);
    assert_refused("2 3 M\n2 3 1\n2 3 1\n0 0 0\n", "", &["twice"]);
    let alist = "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n# remark\n2\n1 2\n2 3\n";
    assert_reads(alist, "", &[[1, 1, 0], [0, 1, 1]]);
    assert_refused(alist.replace("2 3\n", "1 3\n"), "", &["line 10", "halves differ"]);
    assert_refused(alist.replace("2 3\n", "2 4\n"), "", &["line 10", "from 1 to 3"]);
    assert_refused(alist.replace("2 3\n", ""), "", &["truncated"]);
    assert_refused("4 2 16\n1 2\n1 1 1 1\n2 2\n", "", &["non-binary"]);
}

#[test]
fn meataxe_headers_are_told_from_rows() {
    assert_reads("1 3 2 3\n012 first\n21\n0\n", "", &[[0, 1, 2], [2, 1, 0]]);
    assert_reads("2 5 2 3\n3\n1\n", "", &[[0, 0, 1], [1, 0, 0]]);
    assert_reads("5 7 1 2\n-1 9\n", "", &[[6, 2]]);
    assert_reads("matrix field=25 nor=1 noc=2\n24\n7\n", "", &[[24, 7]]);
    assert_reads("permutation degree=2\n2 1\n", "", &[[0, 1], [1, 0]]);
    assert_reads("First generator\nmatrix field=3 rows=2 cols=3\n121\n011\n", "3", &[[1, 2, 1], [0, 1, 1]]);
    let both = "6 11 1 4\n1 2 3 4\n";
    assert_reads(both, "", &[[1, 2, 3, 4]]);
    assert_reads(both, "13", &[[6, 11, 1, 4], [1, 2, 3, 4]]);
    assert_refused(both, "11", &["--from meataxe"]);
    assert_reads(
        "1 2 3 1\n0 1 2 3\n1 0 2 3\n0 0 1 1\n",
        "2",
        &[[1, 0, 1, 1], [0, 1, 0, 1], [1, 0, 0, 1], [0, 0, 1, 1]],
    );
    assert_refused("1 2 2 3\n010\n", "", &["row 2", "truncated"]);
    assert_refused("1 2 1 3\n012\n", "", &["line 2", "`2`"]);
}

#[test]
fn gap_elements_are_powers_of_conway_roots() {
    // Z(5) is 2, and Z(25)^6 is its norm. Under x^2+x+1, Z(4)^2 is x+1; in GF(16), Z(4) is x^5 = x^2+x.
    assert_reads("m := [[0,1],[2,3]]*Z(5);", "", &[[0, 2], [4, 1]]);
    assert_eq!(
        read("[[Z(25)^6, Z(25)*0]]", "").unwrap(),
        Naive { field: Field::any(5, 1), cols: 2, entries: vec![vec![2, 0]] }
    );
    assert_reads("return [ [ Z(2^2)^2, 0*Z(2), Z(2)^0, Z(4) ] ];", "", &[[3, 0, 1, 2]]);
    assert_reads("[[Z(4)]]", "16", &[[6]]);
    assert_reads("[[Z(2,20)+Z(2,20)^3, ZmodpZObj( 1, 2 )]]", "", &[[10, 1]]);
    assert_reads("[[1,4]]*One(GF(3))", "", &[[1, 1]]);
    assert_refused("[[Z(4)]]", "8", &["GF(2^2)", "GF(2^3)"]);
    assert_refused("[[Z(4), Z(3)]]", "", &["mixed"]);
}

fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': {descr}, 'fortran_order': {}, 'shape': {shape}, }}\n",
        if is_fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn numpy_arrays_of_any_type_and_order() {
    assert_reads(npy("'>i2'", true, "(2, 2)", &[0, 1, 255, 255, 0, 3, 1, 0]), "7", &[[1, 3], [6, 4]]);
    assert_reads(npy("'<f2'", false, "(2,)", &[0, 0x3c, 0, 0xc5]), "7", &[[1, 2]]);
    assert_reads(npy("'<f8'", false, "(1, 1)", &2_f64.powi(70).to_le_bytes()), "7", &[[2]]);
    assert_refused(npy("'<f4'", false, "(1, 1)", &0.5_f32.to_le_bytes()), "7", &["row 0, column 0", "whole"]);
    assert_refused(npy("'|O'", false, "(1, 1)", b"\x80\x04"), "7", &["pickle"]);
    assert_refused(npy("'|u1'", false, "(2, 2)", &[1, 0, 1]), "", &["truncated"]);
    assert_refused(npy("'|u1'", false, "(1, 1, 1)", &[1]), "", &["two dimensions"]);
    assert_refused(npy("'|u1'", false, "(9999999999999, 9999999999999)", &[1]), "", &["impossible shape"]);
    assert_refused(npy(&"[".repeat(999), false, "(1, 1)", &[1]), "", &["records"]);
}

#[test]
fn bitmaps_give_the_width_first_and_black_as_one() {
    assert_reads("P1\n# c\n4 3\n101101\n1 0 1 1 1 0\n", "", &ROWS);
    assert_reads(b"P4 #c\n4 3\n\xb0\x6f\xe0", "3", &ROWS);
    assert_refused(b"P4\n4 3\n\xb0\x60", "", &["truncated"]);
    let mut picture = Vec::new();
    let mut encoder = ::png::Encoder::new(&mut picture, 2, 1);
    encoder.set_color(::png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&[0, 0, 0, 255, 255, 255]).unwrap();
    assert_reads(picture, "", &[[1, 0]]);
}

#[test]
fn what_the_fuzzer_found_is_bad_input() {
    assert_refused("2 2\n;01\n", "7", &["line 2"]);
    assert_refused("0,1,2\n,1,0\n,0,1\n", "", &["line 2", "line above"]);
    assert_refused(b"[[1]]*Z(2)^1))^0;\xff", "", &["line 1"]);
    let mut archive = written(&Naive::identity(Field::GF2, 2), Format::Npz, None, 1 << 20).unwrap();
    let directory = archive.windows(4).position(|signature| signature == b"PK\x01\x02").unwrap();
    archive[directory + 10..][..2].fill(0x3d);
    assert_refused(archive, "", &["compression method"]);
}

#[test]
fn no_mutation_of_a_sound_file_panics() {
    let rng = &mut SeededRng::new(4);
    let matrix = Naive::random(Field::GF2, 5, 6, rng);
    for format in written_formats() {
        let good = written(&matrix, format, None, 1 << 20).unwrap();
        for _ in 0..400 {
            let mut bytes = good.clone();
            let place = rng.below(bytes.len());
            match rng.below(3) {
                0 => bytes.truncate(place),
                1 => bytes[place] = rng.below(256) as u8,
                _ => bytes.insert(place, b" \n,;-019[]()#%\"Z"[rng.below(16)]),
            }
            let workspace = workspace(1 << 24);
            let outcome = read_all(
                [Input::from_stream("input", Box::new(Cursor::new(bytes)), &workspace)].into_iter(),
                &over(""),
                &workspace,
            );
            assert!(
                outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Input),
                "{format}: {:?}",
                outcome.err()
            );
        }
    }
}
