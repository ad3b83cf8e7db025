//! Q, Z/n and R, as users meet them.

use crate::Shell;

const RINGS: [&str; 4] = ["Q", "Z/26", "R", "R --digits 30"];

#[test]
fn every_format_that_holds_a_ring_gives_its_values_back() {
    let shell = Shell::new();
    for ring in RINGS {
        shell.run(&format!("gfmat gen --field {ring} --size 9 --kind invertible --seed 1 | gfmat invert -o a.gfm"));
        shell.run("gfmat convert a.gfm --to text | gfmat convert --to gfm | cmp - a.gfm; gfmat check a.gfm; gfmat plot a.gfm -o a.png");
        shell.run(&format!("gfmat convert a.gfm -o a.csv.gz; gfmat diff a.gfm a.csv.gz; gfmat gen --field {ring} --size 5x7 --density 0.5 --seed 2 -o b.gfm"));
        for format in ["mtx", "npy", "npz"].iter().take(if ring.contains("digits") { 1 } else { 3 }) {
            shell.run(&format!("gfmat convert b.gfm --to {format} | gfmat diff b.gfm"));
        }
        assert_eq!(
            shell.json(&format!("gfmat gen --field {ring} --size 0x3 --kind zero --to text | gfmat info"))["cols"],
            3
        );
        shell.fails(2, "gfmat convert a.gfm --to alist", &["cannot hold"]);
        shell.fails(2, "gfmat det a.gfm --field 7", &["but the options say GF(7)"]);
        shell.fails(2, "head -c -1 a.gfm | gfmat det", &["truncated"]);
    }
    let extremes = "5e-324 -5e-324 1.7976931348623157e308 0.1 4503599627370497 -3 1e22\n";
    assert_eq!(
        shell
            .run(&format!("echo '{extremes}' | gfmat convert --field R --to gfm | gfmat convert --to csv"))
            .replace(',', " "),
        extremes
    );
    shell.fails(2, "echo '1/2' | gfmat convert --field Q --to mtx", &["fractions", "row 0, column 0"]);
    let skew = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 2\n2 1 0.25\n2 1 0.5\n";
    assert_eq!(shell.run(&format!("echo '{skew}' | gfmat convert --field Q")), "# field: Q\n0 -3/4\n3/4 0\n");
}

#[test]
fn the_toolkit_works_in_every_ring() {
    let shell = Shell::new();
    for ring in RINGS {
        shell.run(&format!(
            "gfmat gen --field {ring} --size 8 --kind invertible --seed 1 -o a.gfm; gfmat invert a.gfm --verify | gfmat verify a.gfm
             gfmat pow a.gfm -1 | gfmat verify a.gfm; gfmat pow a.gfm 2 | gfmat diff <(gfmat mul a.gfm a.gfm)
             gfmat sub a.gfm a.gfm | gfmat add a.gfm | gfmat transpose | gfmat transpose | gfmat diff a.gfm
             gfmat stack <(gfmat slice a.gfm --cols :3) <(gfmat slice a.gfm --cols 3:) --beside | gfmat diff a.gfm"
        ));
        shell.fails(1, "gfmat verify a.gfm a.gfm", &["row 0, column 0"]);
        shell.fails(1, "gfmat transpose a.gfm | gfmat diff a.gfm", &["row 0, column 1"]);
        shell.fails(
            2,
            &format!("gfmat gen --field {ring} --size 100000 --seed 1 -o b.gfm"),
            &["in memory", "--memory"],
        );
    }
    shell.run("gfmat gen --field Q --size 7 --rank 4 --seed 1 | gfmat repair --changes list -o a.gfm; gfmat moves a.gfm | gfmat replay | gfmat verify a.gfm");
    assert_eq!(shell.run("wc -l <list").trim(), "3");
    shell.fails(2, "gfmat pow a.gfm 1000000000000000000", &["in memory"]);
}

#[test]
fn a_rational_answer_need_not_fit_in_the_budget() {
    let shell = Shell::new();
    shell.run("gfmat gen --field Q --size 200 --seed 1 -o a.gfm; gfmat invert a.gfm -o roomy.gfm");
    let line = "gfmat invert a.gfm -o tight.gfm --memory 24M --threads 1";
    let (plan, report) = (shell.json(&format!("{line} --dry-run")), shell.json(line));
    // The determinant has about 1,790 bits, and Hadamard's bound is 1,940.
    assert!(plan["out_of_core"] == true && (112.0..130.0).contains(&crate::figure(&plan, "primes")), "{plan}");
    assert!(
        report["out_of_core"] == true && crate::figure(&report, "peak_memory_bytes") <= 24.0 * 1048576.0,
        "{report}"
    );
    shell.run("cmp roomy.gfm tight.gfm; gfmat verify a.gfm tight.gfm --memory 24M");
}

#[test]
fn empty_and_lopsided_shapes_cost_what_their_entries_do() {
    let shell = Shell::new();
    assert_eq!(shell.run("echo '# field: Q size: 10000000000x0' | gfmat rank"), "0\n");
    shell.run(
        "gfmat gen --mod 720720 --size 1x20000 --seed 1 -o a.gfm; echo 1 > b.txt
         gfmat solve a.gfm b.txt --memory 32M --json -o x.gfm; gfmat verify a.gfm x.gfm --rhs b.txt",
    );
    shell.run("echo '[[2, 1], [1, 1]]' > square.txt");
    for ring in ["Q", "Z/27"] {
        shell.run(&format!(
            "gfmat gen --field {ring} --size 2x400000 --seed 1 -o b.gfm
             gfmat solve square.txt b.gfm --memory 32M | gfmat mul square.txt - | gfmat diff b.gfm"
        ));
    }
    shell.run("seq 2 400000 | sed 's|.*|1/& 1|' > tall.txt");
    shell.fails(2, "gfmat rank tall.txt --field Q --method dense --memory 32M", &["denominators", "--memory"]);
}

#[test]
fn what_a_ring_cannot_do_is_said() {
    let shell = Shell::new();
    for (code, rows, command, cause) in [
        (2, "1 2\\n3 4/0", "det --field Q", "line 2: `4/0` divides by zero"),
        (2, "1 2\\n3 nan", "det --field R", "line 2: `nan`"),
        (2, "1 2\\n3 -inf", "det --field R --digits 20", "line 2: `-inf`"),
        (2, "1 2\\n3 1e999", "det --field R", "line 2: a number is beyond the range"),
        (2, "1e200 0\\n0 1e200", "det --field R", "--digits"),
        (2, "1e-200 0\\n0 1e-200", "det --field R", "not 0"),
        (2, "1 2\\n3 1/13", "det --field Z/26", "line 2"),
        (2, "1 2\\n3 0.2", "det --field Z/26", "not a whole number"),
        (2, "1 2\\n3 4", "rank --field Z/26", "finite fields, Q and R"),
        (2, "1 2\\n3 4", "kernel --field R", "finite fields, Q and Z/n"),
        (2, "1 2\\n3 4", "factor qr --field Q -o f", "only over R"),
        (2, "1 2\\n3 4", "factor svd --field 7 -o f", "only over R"),
        (2, "1 2\\n3 4", "det --field Q --digits 9", "--field R"),
        (2, "# field: Q size: 10000000000x0", "factor plu -o f", "in memory"),
        (2, "[[Z(2)]]", "rank --field Q", "finite fields"),
        (2, "Infinity,Infinity\\n1,2\\n3,4", "det --field R", "line 1"),
        (2, "1e999999 2e999999\\n1 2", "det --field Q", "beyond the limit"),
        (2, "1 2\\n3 4", "det --field Z/1", "from 2"),
        (1, "1 2\\n3 4", "invert --field Z/26", "common factor 2"),
        (1, "1 2\\n2 4", "invert --field R", "rank 1"),
        (1, "1 2\\n2 1", "factor cholesky --field R -o f", "minor of order 2"),
        (1, "2 1\\n0 2", "factor cholesky --field R -o f", "not symmetric"),
        (1, "1 2\\n2 4", "solve - <(echo '[[1],[0]]') --field R", "no solution"),
    ] {
        shell.fails(code, &format!("printf '{rows}\\n' | gfmat {command} --header no"), &[cause]);
    }
    assert!(shell.files().is_empty());
}

#[test]
fn real_results_say_how_far_they_can_be_trusted() {
    let shell = Shell::new();
    let invert = |digits: &str| {
        shell.expect(0, &format!("gfmat gen --kind hilbert --size 20 --field R {digits} | gfmat invert -o b.gfm")).1
    };
    assert!(invert("").contains("no correct digit") && !invert("--digits 60").contains("warning"));
    // The corner of the inverse is n².
    assert!(
        (shell.run("gfmat slice b.gfm --rows 0 --cols 0 --to csv").trim().parse::<f64>().unwrap() - 400.0).abs()
            < 1e-12
    );
    let report = shell.json("gfmat gen --field R --size 30 --seed 1 | gfmat factor svd -o f");
    assert!(report["residual"].as_f64().unwrap() < 1e-14);
    assert!(shell.expect(0, "echo '[[1,1],[0,1]]' | gfmat factor eigen --field R -o f").1.contains("nearly singular"));
    for (scale, kind) in
        ["e200", "e-200"].into_iter().flat_map(|scale| ["svd", "bidiagonal", "eigen"].map(|kind| (scale, kind)))
    {
        let rows = "[[1#,2#,3#,1#],[4#,-5#,6#,1#],[7#,8#,1#,2#],[1#,0,0,9#]]".replace('#', scale);
        shell.run(&format!("echo '{rows}' | gfmat factor {kind} --field R -o f"));
        assert_eq!(shell.run(&format!("echo '{rows}' | gfmat rank --field R")), "4\n");
    }
    for (flags, rank) in [("", 2), ("--tolerance 1e-6", 1)] {
        assert_eq!(shell.json(&format!("echo '[[1,0],[0,1e-9]]' | gfmat rank --field R {flags}"))["rank"], rank);
    }
}

#[test]
fn small_singular_values_and_few_digits_are_not_lost() {
    let shell = Shell::new();
    shell.run("(echo '1 1.000000001 0'; echo '1 1 1'; for i in $(seq 9998); do echo '1 1 0'; done) | gfmat convert --field R -o a.gfm");
    assert_eq!(shell.run("gfmat rank a.gfm --tolerance 1e-12"), "3\n");
    let solution =
        shell.run("gfmat slice a.gfm --rows :100 -o b.gfm; gfmat slice b.gfm --cols 1 | gfmat solve b.gfm --to csv");
    assert!(
        solution
            .lines()
            .zip([0.0, 1.0, 0.0])
            .all(|(found, expected)| (found.parse::<f64>().unwrap() - expected).abs() < 1e-3)
    );
    let inverse =
        shell.run("echo '[[0,1,1,0,0,1,0,0,0]]' | gfmat pinv --field R --digits 3 | gfmat transpose --to csv");
    assert!(inverse.trim().split(',').zip("011001000".chars()).all(|(found, bit)| (found == "0.333") == (bit == '1')));
    assert!(
        shell.json("gfmat gen --field R --digits 5 --size 700x2 --seed 1 | gfmat factor qr -o f")["residual"]
            .as_f64()
            .unwrap()
            < 1e-4
    );
}

#[test]
fn what_stands_around_the_numbers_is_heeded() {
    let shell = Shell::new();
    for (ring, flags, determinant) in
        [("QQ", "", "2"), ("RDF", "", "2"), ("Rationals()", "", "2"), ("QQ", "--field 2", "0")]
    {
        assert_eq!(
            shell.run(&format!("echo 'matrix({ring}, [[1,1,0],[0,1,1],[1,0,1]])' | gfmat det {flags}")).trim(),
            determinant
        );
    }
    shell.fails(2, "printf '0,1\\n1.5,2.0\\n3.0,4.0\\n' | gfmat info --field R", &["--header"]);
    shell.fails(2, "printf 'sqrt(2) sqrt(3)\\n1 2\\n3 4\\n' | gfmat det --field R", &["line 1"]);
}

#[test]
fn long_integers_read_back_and_are_warned_of_in_mtx() {
    let shell = Shell::new();
    shell.run("echo '[[2,0],[0,1]]' | gfmat pow - 3600000 --field Q -o a.gfm");
    for format in ["txt", "csv", "mtx"] {
        let (_, said) = shell.expect(0, &format!("gfmat convert a.gfm -o a.{format}; gfmat diff a.gfm a.{format}"));
        assert_eq!(said.contains("2^63"), format == "mtx");
    }
    for (field, entry, warns) in [
        ("2^64", "0x8000000000000000", true),
        ("2^64", "0x7fffffffffffffff", false),
        ("Z/18446744073709551615", "-1", true),
    ] {
        assert_eq!(
            shell.expect(0, &format!("echo '[[{entry}]]' | gfmat convert --field {field} --to mtx")).1.contains("2^63"),
            warns
        );
    }
    let determinant = shell.run("echo '[[1e100000,2],[3,4]]' | gfmat det --field Q");
    assert_eq!(determinant, format!("3{}4\n", "9".repeat(99_999)));
}

/// The first large prime is 1 modulo this entry, so Euclid's algorithm meets the same large quotient under all its powers.
#[test]
fn lifting_ends_whatever_the_entries() {
    let shell = Shell::new();
    assert_eq!(shell.run("echo 10808639105689191 | timeout 60 gfmat det --field Q"), "10808639105689191\n");
    assert!(
        shell.run("echo 10808639105689191 | timeout 60 gfmat invert --field Q").ends_with("\n1/10808639105689191\n")
    );
}
