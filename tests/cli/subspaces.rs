//! Picking, row spaces, stored factors and systems modulo n, as users meet them.

use crate::Shell;

#[test]
fn lists_pick_rows_and_columns() {
    let shell = Shell::new();
    shell.run("printf '0 1 2\\n0 2 4\\n1 0 1\\n' > a; printf '\\xef\\xbb\\xbf# order\\r\\n2\\r\\n0:2\\r\\n' > order; : > none");
    for field in ["7", "Q"] {
        let sliced = |flags: &str| shell.run(&format!("gfmat slice a --field {field} --to csv {flags}"));
        assert_eq!(sliced("--rows 2,0,2 --cols @order"), "1,1,0\n2,0,1\n1,1,0\n");
        assert_eq!(sliced("--drop-rows 1:,2 --drop-cols @none"), "0,1,2\n");
        shell.run(&format!("gfmat rank a --field {field} --json > pivots"));
        assert_eq!(sliced("--rows @pivots --drop-cols @- < pivots"), "2\n1\n");
    }
    shell.fails(2, "gfmat slice a --field 7 --cols 0,3", &["3 does not lie", "0:3"]);
    shell.fails(2, "printf '1\\n-1\\n' > bad; gfmat slice a --field 7 --rows @bad", &["bad", "line 2", "count from 0"]);
    shell.fails(2, "echo '{}' > bad; gfmat slice a --field 7 --rows @bad", &["pivot_rows"]);
    shell.fails(2, "gfmat slice a --field 7 --rows @missing", &["missing"]);
    shell.fails(2, "gfmat slice a --field 7 --rows 0 --drop-rows 1", &["--drop-rows"]);
}

#[test]
fn scattered_picks_undo_each_other_whether_dense_or_sparse() {
    let shell = Shell::new();
    for (size, density) in [(6000, 0.5), (300_000, 0.00001)] {
        shell.run(&format!(
            "gfmat gen --field 256 --size {size} --density {density} --seed 1 -o a.gfm; seq {} -1 0 > back
             gfmat slice a.gfm --rows @back --cols @back -o b.gfm --memory {}
             gfmat slice b.gfm --rows @back --cols @back | cmp - a.gfm; ! cmp -s a.gfm b.gfm",
            size - 1,
            if size < 10_000 { "32M" } else { "200M" }
        ));
    }
}

#[test]
fn row_spaces_keep_their_identities() {
    let shell = Shell::new();
    for (field, method) in [("2", "dense"), ("2", "sparse"), ("9", "sparse"), ("65521", "dense"), ("Q", "auto")] {
        let draw = |size: &str, seed: u8| format!("gfmat gen --field {field} --size {size} --seed {seed}");
        shell.run(&format!(
            "{} > common; {} | gfmat stack - common common > a; {} | gfmat stack - common > b",
            draw("3x40", 1),
            draw("6x40", 2),
            draw("4x40", 3)
        ));
        let run = |script: &str| shell.run(&script.replace("METHOD", &format!("--method {method}")));
        run("gfmat intersect a b METHOD | gfmat diff <(gfmat rref common --trim)");
        run("gfmat basis a METHOD | gfmat diff <(gfmat slice a --rows :9)");
        let report = shell.json(&format!("gfmat basis a --modulo b -o c.gfm --method {method}"));
        assert_eq!(report["pivot_rows"].to_string(), "[0,1,2,3,4,5]");
        run("gfmat rref a --trim --transform t.gfm METHOD | gfmat diff <(gfmat rref a --trim)");
        assert_eq!(run("gfmat mul t.gfm a | gfmat diff <(gfmat rref a); gfmat rank t.gfm"), "12\n");
        for (side, cols) in [("left", ":9"), ("right", "31:")] {
            run(&format!(
                "gfmat systematic a --identity {side} --order order METHOD > s
                 gfmat slice s --cols {cols} | gfmat diff <(gfmat gen --field {field} --size 9 --kind identity)
                 gfmat rref a --trim | gfmat slice --cols @order | gfmat diff s"
            ));
        }
    }
    shell.fails(2, "gfmat transpose b | gfmat intersect a", &["equally long"]);
    shell.fails(2, "gfmat rref a --transform a", &["it is an input"]);
    shell.fails(2, "echo 1 | gfmat basis --field Z/6", &["finite fields and Q"]);
}

#[test]
fn factors_solve_until_they_are_mixed_up() {
    let shell = Shell::new();
    for (field, to) in [("2", "gfm"), ("7", "text"), ("Q", "gfm")] {
        shell.run(&format!(
            "rm -rf f; gfmat gen --field {field} --size 9x12 --rank 5 --seed 1 > a; gfmat factor plu a -o f --to {to}
             gfmat slice a --cols 7:9 > b; gfmat slice a --rows 7:9 > c
             gfmat solve f b | gfmat diff <(gfmat solve a b); gfmat solve f c --left | gfmat diff <(gfmat solve a c --left)"
        ));
        for (line, free) in [("f b", 7), ("a b", 7), ("f c --left", 4), ("a c --left", 4)] {
            assert_eq!(shell.json(&format!("gfmat solve {line} -o x.gfm"))["free_variables"], free);
        }
        shell.fails(1, &format!("gfmat gen --field {field} --size 9x40 --seed 2 | gfmat solve f"), &["rank 5"]);
    }
    shell.fails(2, "cp -r f g; cp f/U.gfm g/L.gfm; gfmat solve g b", &["L is 5x12", "factor plu"]);
    shell.fails(2, "cp f/L.gfm g; gfmat slice f/U.gfm --rows 1:,0 -o g/U.gfm; gfmat solve g b", &["echelon form"]);
    shell.fails(2, "rm g/P.gfm; gfmat solve g b", &["no factor P"]);
    shell.fails(2, "gfmat factor leu a -o f; gfmat solve f b", &["another factorisation"]);
}

#[test]
fn systems_modulo_n_agree_with_trying_every_vector() {
    let shell = Shell::new();
    let numbers = |text: String| -> Vec<Vec<u64>> {
        text.lines().map(|line| line.split(',').map(|word| word.parse().unwrap()).collect()).collect()
    };
    for (seed, n) in [4_u64, 6, 8, 12, 18, 7].repeat(4).into_iter().enumerate() {
        let draw = format!("gfmat gen --field Z/{n} --seed {seed}");
        // The square of a random matrix has more zero divisors.
        shell.run(&format!("{draw} --size 3 | gfmat pow 2 | gfmat slice --rows :{} > a", 1 + seed % 3));
        shell.run(&format!("{draw}1 --size {}x1 > b", 1 + seed % 3));
        let [a, b] = ["a", "b"].map(|name| numbers(shell.run(&format!("gfmat convert {name} --to csv"))));
        let vectors = || (0..n.pow(3)).map(|number| [number % n, number / n % n, number / n / n]);
        let image =
            |x: &[u64]| a.iter().map(|row| (0..3).map(|col| row[col] * x[col]).sum::<u64>() % n).collect::<Vec<_>>();
        match vectors().find(|x| image(x) == b.concat()) {
            Some(least) => assert_eq!(numbers(shell.run("gfmat solve a b --to csv")).concat(), least),
            None => shell.fails(1, "gfmat solve a b", &["no solution"]),
        }
        // In a Howell form, each vector of the span is one combination whose factors are below the orders of the pivots.
        let text = shell.run("gfmat kernel a --to text | tail -n +2 | tr ' ' ,");
        let kernel = numbers(text);
        let pivots: Vec<usize> = kernel.iter().map(|row| row.iter().position(|&entry| entry != 0).unwrap()).collect();
        assert!(
            pivots.is_sorted_by(|a, b| a < b) && kernel.iter().all(|row| image(row).iter().all(|&entry| entry == 0))
        );
        for (place, &col) in pivots.iter().enumerate() {
            assert!(n % kernel[place][col] == 0 && kernel[..place].iter().all(|row| row[col] < kernel[place][col]));
        }
        let spanned: u64 = kernel.iter().zip(&pivots).map(|(row, &col)| n / row[col]).product();
        assert_eq!(spanned as usize, vectors().filter(|x| image(x).iter().all(|&entry| entry == 0)).count());
    }
    // The modulus is a product of two large primes.
    let system = "gfmat solve <(echo 4294967291) <(echo 8589934582) --mod 18446743979220271189 --to csv";
    assert_eq!(shell.run(system), "2\n");
}

#[test]
fn kron_and_minpoly_over_q() {
    let shell = Shell::new();
    shell.run(
        "printf '1/2 1\\n0 1/2\\n' > j; printf '0 2\\n1 0\\n' > r; gfmat gen --field Q --size 3 --kind identity > i",
    );
    // (x² − 1/2)², since the eigenvalues are ±√2/2, in blocks of two.
    assert_eq!(shell.run("gfmat kron j r --field Q | gfmat kron i | gfmat minpoly"), "1 0 -1 0 1/4\n");
    // The first prime that is tried makes the two eigenvalues equal.
    assert_eq!(shell.run("printf '0 0\\n0 65521\\n' | gfmat minpoly --field Q"), "1 -65521 0\n");
    shell.run("gfmat gen --field Q --size 12 --seed 1 > a; cmp <(gfmat minpoly a) <(gfmat charpoly a)");
    shell.run("gfmat gen --size 1k --kind permutation --seed 1 > p; gfmat kron p p -o pp.gfm");
    assert_eq!(shell.run("gfmat rank pp.gfm"), "1000000\n");
    shell.fails(2, "gfmat gen --size 1M --kind zero > z; gfmat kron z z", &["at most"]);
}

#[test]
fn the_words_that_people_try_first_work() {
    let shell = Shell::new();
    assert_eq!(shell.run("printf '2 3\\n1 1\\n' | gfmat inverse --mod 7 -j 1 --format csv"), "6,3\n1,5\n");
    assert_eq!(shell.run("echo 2 4 | gfmat nullspace --mod 8"), "# field: Z/8\n2 1\n0 2\n");
    let info = shell.json("gfmat gen --size 2.5kx1M --kind zero | gfmat info");
    assert_eq!((&info["rows"], &info["cols"]), (&2500.into(), &1_000_000.into()));
    shell.fails(2, "gfmat gen --size 1.0005k", &["10k"]);
    shell.fails(2, "echo 1 | gfmat rank --mod 7 --field 7", &["only one"]);
    shell.fails(2, "echo 1 | gfmat rank --mod Q", &["--mod takes"]);
    assert!(shell.run("gfmat --help | head -n 24").contains("| gfmat rank"));
}
