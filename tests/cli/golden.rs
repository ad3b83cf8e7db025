//! Files of every format version still open, and every seed still gives its matrix.

use twox_hash::XxHash3_64;

use crate::Shell;

#[test]
fn golden_files_hold_their_entries_and_gen_reproduces_them() {
    let shell = Shell::new();
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");
    for line in include_str!("../golden/expected.tsv").lines().skip(1) {
        let [file, field, rows, cols, digest, flags] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        std::fs::copy(format!("{directory}/{file}"), shell.path("a.gfm")).unwrap();
        let info = shell.json("gfmat check a.gfm; gfmat info a.gfm");
        assert_eq!(
            (info["field"].as_str(), info["rows"].to_string(), info["cols"].to_string()),
            (Some(field), rows.into(), cols.into())
        );

        let text = shell.run("gfmat convert a.gfm --to text");
        let entries = text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
        let words: Vec<u8> = entries.flat_map(|entry| entry.parse::<u64>().unwrap().to_le_bytes()).collect();
        assert_eq!(format!("{:016x}", XxHash3_64::oneshot(&words)), digest, "{file}");
        if flags != "-" {
            shell.run(&format!("gfmat gen --seed 1 {flags} | gfmat diff a.gfm"));
        }
    }
}

#[test]
fn golden_files_over_rings_hold_the_text_beside_them() {
    let shell = Shell::new();
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");
    for line in include_str!("../golden/rings.tsv").lines().skip(1) {
        let (file, command) = line.split_once('\t').unwrap();
        let expected = std::fs::read_to_string(format!("{directory}/{file}.txt")).unwrap();
        std::fs::copy(format!("{directory}/{file}.gfm"), shell.path("a.gfm")).unwrap();
        assert_eq!(shell.run("gfmat convert a.gfm --to text"), expected, "{file}");
        assert_eq!(shell.run(&format!("{command} --to text")), expected, "{file}");
    }
}

#[test]
fn golden_files_of_version_3_hold_the_triples_beside_them() {
    let shell = Shell::new();
    for (file, ring) in
        [("rationals", "Q"), ("residues", "Z/12"), ("packed-residues", "Z/26"), ("words", "Z/2^64"), ("floats", "R")]
    {
        let file = format!("{}/tests/golden/v3/{file}", env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(format!("{file}.gfm"), shell.path("a.gfm")).unwrap();
        std::fs::copy(format!("{file}.sms"), shell.path("a.sms")).unwrap();
        assert_eq!(shell.run("gfmat convert a.gfm --to sms"), std::fs::read_to_string(shell.path("a.sms")).unwrap());
        shell.run(&format!("gfmat convert a.sms --field {ring} --to gfm | gfmat diff a.gfm"));
    }
}
