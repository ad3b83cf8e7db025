//! Preferred columns, kept factors, and the distance of a code.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use gfmat::{Field, Matrix, Operations};
use serde_json::json;

use super::Shell;

#[test]
fn preferred_columns_give_what_a_permuted_copy_gives() {
    let shell = Shell::new();
    // The list overlaps itself, and leaves out the columns 0 to 4 and 28 to 29.
    let (list, order) = ("20:25,7,22:28,5:21,30:", "20:25,7,25:28,5:7,8:20,30:,0:5,28:30");
    for (field, flags) in [("2", ""), ("7", "--method sparse"), ("3^2", "--method dense"), ("Q", "")] {
        shell.run(&format!(
            "gfmat gen --field {field} --size 25x40 --density 0.2 --seed 1 -o a.gfm
            gfmat gen --field {field} --size 40x2 --seed 2 | gfmat mul a.gfm -o b.gfm
            gfmat slice a.gfm --cols {order} -o copy.gfm
            gfmat rref a.gfm --prefer-cols {list} {flags} --transform t.gfm -o form.gfm
            gfmat mul t.gfm a.gfm | gfmat diff form.gfm
            gfmat slice form.gfm --cols {order} | gfmat diff <(gfmat rref copy.gfm)
            gfmat rref a.gfm --prefer-cols {list} {flags} --trim | gfmat diff <(gfmat basis form.gfm)
            gfmat solve a.gfm b.gfm --prefer-cols {list} {flags} | gfmat slice --rows {order} |
                gfmat diff <(gfmat solve copy.gfm b.gfm)"
        ));
    }
    shell.fails(2, "gfmat rref a.gfm --prefer-cols 40 --transform t.gfm", &["--prefer-cols", "40", "0:40"]);
    shell.fails(2, "gfmat solve a.gfm a.gfm --left --prefer-cols 1", &["transpose"]);
    shell.fails(2, "gfmat factor plu a.gfm -o f; gfmat solve f b.gfm --prefer-cols 1", &["the matrix itself"]);
    shell.fails(2, "gfmat solve <(echo 1 2) <(echo 1) --field Z/26 --prefer-cols 1", &["Z/26"]);
}

#[test]
fn scattered_preferences_work_out_of_core() {
    let shell = Shell::new();
    shell.run(
        "gfmat gen --field 2^8 --size 3000x7000 --seed 1 -o a.gfm; seq 0 6999 | awk '{print $1 * 2003 % 7000}' > order",
    );
    let report = shell.json("gfmat rref a.gfm --prefer-cols @order --memory 32M -o form.gfm");
    assert_eq!(report["out_of_core"], true);
    shell.run("gfmat slice form.gfm --cols @order | gfmat diff <(gfmat slice a.gfm --cols @order | gfmat rref)");
}

#[test]
fn a_refusal_names_the_first_side_that_has_no_solution() {
    let shell = Shell::new();
    shell.run(r"printf '1 1\n1 1\n1 1\n' > a; printf '1 1 1\n1 1 0\n1 0 0\n' > b; gfmat transpose a -o at.txt; gfmat transpose b -o bt.txt");
    for flags in ["", "--method sparse", "--field 7", "--field Q", "--field Z/26", "--field R"] {
        shell.fails(1, &format!("gfmat solve a b {flags}"), &["no solution", "column 1 "]);
        shell.fails(1, &format!("gfmat solve at.txt bt.txt --left {flags}"), &["no solution", "row 1 "]);
    }
    for field in ["2", "Q"] {
        shell.fails(1, &format!("gfmat factor plu a --field {field} -o f; gfmat solve f b"), &["column 1 "]);
    }
}

#[test]
fn factors_that_change_are_checked_again() -> gfmat::Result<()> {
    let field: Field = "7".parse()?;
    let (a, b) = (Matrix::from_rows(field, [[1, 2], [3, 4]])?, Matrix::from_rows(field, [[1], [2]])?);
    let mut factors = a.plu()?;
    assert_eq!(factors.solve(&b)?, a.solve(&b)?);
    factors.u.set(0, 1, 5)?;
    assert_eq!(factors.solve(&b)?, factors.p.mul(&factors.l)?.mul(&factors.u)?.solve(&b)?);
    factors.l.set(0, 1, 1)?;
    assert!(factors.solve(&b).is_err());
    Ok(())
}

#[test]
fn a_distance_comes_with_its_word_and_says_what_it_is() {
    let shell = Shell::new();
    // The Golay code is cyclic, and has the generator polynomial x^11 + x^9 + x^7 + x^6 + x^5 + x + 1.
    shell.run("for i in $(seq 0 11); do echo 1100011101010000000000011000111010100000000000 | cut -c$((24 - i))-$((46 - i)); done | sed 's/./& /g' > g");
    let (out, err) = shell.expect(0, "gfmat distance g --trials 50 --word w.txt");
    assert!(out == "7\n" && err.contains("upper bound") && err.contains("50 trials"), "{out}{err}");
    assert_eq!(shell.run("grep -o 1 w.txt | wc -l; gfmat stack g w.txt | gfmat rank"), "7\n12\n");
    assert_eq!(shell.expect(0, "gfmat distance g --checks --exact"), ("8\n".into(), String::new()));
    let found = shell.json("gfmat distance g --modulo <(gfmat kernel g) --exact");
    assert_eq!((&found["weight"], &found["exact"]), (&json!(7), &json!(true)));
    assert_eq!(shell.json("gfmat distance g --until 23")["trials"], 0);
    assert_eq!(shell.run("gfmat distance g --seconds 0.05"), "7\n");
    shell.run("gfmat distance g --checks --modulo g --dry-run --word unwritten.txt; [ ! -e unwritten.txt ]");

    shell.fails(1, "gfmat distance g --checks --modulo g", &["outside"]);
    shell.fails(1, "gfmat gen --size 3x4 --kind zero | gfmat distance", &["no word"]);
    shell.fails(2, "gfmat distance g --modulo <(echo 1 0)", &["23"]);
    shell.fails(2, "gfmat distance g --field Q", &["finite fields"]);
    shell.fails(2, "gfmat distance g --word g", &["input"]);
    shell.fails(
        2,
        "gfmat gen --size 200x400 --seed 1 | gfmat distance --exact --trials 9",
        &["at most", "years", "--seconds"],
    );
}

#[test]
fn an_interrupt_still_prints_the_weight_and_writes_the_word() {
    let shell = Shell::new();
    shell.run("gfmat gen --size 75x150 --seed 1 -o a.gfm");
    let mut command = shell.command("exec gfmat distance a.gfm --exact --trials 9 --seconds 1e12 --json --word w.txt");
    let mut job = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notice = String::new();
    BufReader::new(job.stderr.as_mut().unwrap()).read_line(&mut notice).unwrap();
    assert!(notice.contains("will take"), "{notice}");
    shell.run(&format!("kill -INT {}", job.id()));
    let output = job.wait_with_output().unwrap();
    let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &found["exact"]), (Some(130), &json!(false)));
    assert_eq!(shell.run("grep -o 1 w.txt | wc -l").trim(), found["weight"].to_string());
}
