//! Sparse matrices, as users meet them.

use crate::{Shell, figure};

/// The vertices against the edges of a cycle, with a chord at every vertex. Its rank is one less than its rows.
fn save_graph(shell: &Shell, vertices: usize) {
    let ends = (0..2 * vertices).map(|edge| (edge / 2, (edge / 2 + [1, 7][edge % 2]) % vertices));
    let lines: String =
        ends.zip(1..).map(|((from, to), edge)| format!("{} {edge} 1\n{} {edge} -1\n", from + 1, to + 1)).collect();
    std::fs::write(shell.path("a.sms"), format!("{vertices} {} M\n{lines}0 0 0\n", 2 * vertices)).unwrap();
}

#[test]
fn both_methods_give_the_same_bytes() {
    let shell = Shell::new();
    for field in ["2", "9", "2^8", "65521"] {
        shell.run(&format!(
            "gfmat gen --field {field} --size 700x800 --density 0.006 --seed 1 -o a.gfm
             gfmat slice a.gfm --cols 3:6 -o b.gfm; gfmat transpose a.gfm -o t.gfm
             gfmat slice a.gfm --cols :700 | gfmat repair -o square.gfm"
        ));
        let lines = ["rank a.gfm --json", "det square.gfm", "invert square.gfm", "rref a.gfm", "repair a.gfm"];
        for line in
            lines.into_iter().chain(["kernel a.gfm", "kernel a.gfm --left", "solve a.gfm b.gfm", "mul a.gfm t.gfm"])
        {
            shell.run(&format!("gfmat {line} --method dense > dense; gfmat {line} --method sparse | cmp - dense"));
        }
        shell.run("gfmat invert square.gfm --method sparse | gfmat verify square.gfm --method sparse");
    }
}

#[test]
fn both_methods_give_the_same_bytes_over_q() {
    let shell = Shell::new();
    shell.run(
        "gfmat gen --field 7 --size 90x100 --density 0.04 --seed 1 --to sms | gfmat convert --field Q -o whole.sms
         gfmat scale whole.sms 2/3 --field Q -o a.gfm; gfmat slice a.gfm --cols 3:6 | gfmat scale - 1/7 -o b.gfm
         gfmat slice a.gfm --cols :90 | gfmat repair -o square.gfm; gfmat slice a.gfm --rows 1:4 -o c.gfm",
    );
    let lines = ["det square.gfm", "rref a.gfm", "kernel a.gfm", "kernel a.gfm --left", "kernel a.gfm --any --limit 2"];
    for line in lines.into_iter().chain(["solve a.gfm b.gfm", "solve a.gfm c.gfm --left", "solve square.gfm b.gfm"]) {
        shell.run(&format!("gfmat {line} --method dense > dense; gfmat {line} --method sparse | cmp - dense"));
    }
    let unsolvable = "gfmat gen --field Q --size 2x100 --seed 1 | gfmat solve a.gfm --left --method";
    assert_eq!(shell.expect(1, &format!("{unsolvable} sparse")), shell.expect(1, &format!("{unsolvable} dense")));
}

#[test]
fn a_heavy_scattered_matrix_is_iterated_alike_in_any_memory() {
    let shell = Shell::new();
    shell.run("gfmat gen --size 80000x80100 --density 0.0004 --seed 1 -o a.gfm");
    let line = "gfmat kernel a.gfm --any --limit 8";
    let plan = shell.json(&format!("{line} --dry-run"));
    let report = shell.json(&format!("{line} --memory 44M --threads 1 -o small.gfm"));
    assert!(report["method"] == "iterative" && report["iterations"] == plan["iterations"], "{report} {plan}");
    assert!(
        report["out_of_core"] == true && figure(&report, "peak_memory_bytes") <= 44.0 * 1024.0 * 1024.0,
        "{report}"
    );
    shell.run(&format!("{line} -o k.gfm; cmp k.gfm small.gfm"));
    assert_eq!(shell.run("gfmat transpose k.gfm | gfmat mul a.gfm | gfmat rank; gfmat rank k.gfm"), "0\n8\n");
}

#[test]
fn a_large_graph_costs_its_entries() {
    let shell = Shell::new();
    save_graph(&shell, 200_000);
    assert_eq!(shell.run("gfmat rank a.sms --field Q"), "199999\n");
    shell.run("gfmat convert a.sms --field 7 -o a.gfm; gfmat transpose a.gfm -o t.gfm; gfmat mul a.gfm t.gfm -o l.gfm");
    assert_eq!(shell.run("gfmat trace l.gfm"), format!("{}\n", 4 * 200_000 % 7));
    shell.run("gfmat verify a.gfm t.gfm --rhs l.gfm; gfmat verify a.gfm t.gfm --rhs l.gfm --exact");
    shell.run("gfmat add a.gfm a.gfm | gfmat sub - a.gfm | gfmat diff a.gfm; gfmat plot a.gfm -o a.png");

    let (out, err) = shell.expect(0, "gfmat rank a.gfm --json");
    let found: serde_json::Value = serde_json::from_str(&out).unwrap();
    assert!(found["pivot_rows"].as_array().unwrap().iter().map(|row| row.as_u64().unwrap()).eq(0..199_999));
    assert!(err.contains(r#""method":"sparse""#), "{err}");
    let report = shell.json("gfmat kernel a.gfm --any --limit 5 -o k.gfm");
    assert_eq!((figure(&report, "rows"), figure(&report, "structural_pivots")), (5.0, 199_999.0));
    assert_eq!(shell.run("gfmat transpose k.gfm | gfmat mul a.gfm | gfmat rank; gfmat rank k.gfm"), "0\n5\n");
    let plan = shell.json("gfmat rank a.gfm --dry-run");
    assert!(plan["method"] == "sparse" && figure(&plan, "least_seconds") <= figure(&plan, "estimated_seconds"));
}

#[test]
fn the_budget_that_a_refusal_names_is_enough_and_is_kept() {
    let shell = Shell::new();
    save_graph(&shell, 200_000);
    let line = "gfmat kernel a.sms --field 65521 --left --any -o k.gfm";
    let (_, refusal) = shell.expect(2, &format!("{line} --memory 40M"));
    let megabytes: f64 = refusal.rsplit_once("--memory ").unwrap().1.trim().trim_end_matches('M').parse().unwrap();
    let report = shell.json(&format!("{line} --memory {megabytes}M"));
    assert!(figure(&report, "peak_memory_bytes") <= megabytes * 1024.0 * 1024.0, "{report}");
}

#[test]
fn a_few_dense_lines_leave_a_file_sparse() {
    let shell = Shell::new();
    shell.run(
        "gfmat gen --field 7 --size 100000 --kind permutation --seed 1 -o p.gfm
         gfmat gen --field 7 --size 100000x20 --seed 1 | gfmat stack - p.gfm --beside -o a.gfm
         gfmat convert a.gfm -o a.mtx; gfmat diff a.gfm a.mtx",
    );
    assert_eq!(shell.run("gfmat rank a.gfm"), "100000\n");
    assert_eq!(shell.json("gfmat invert p.gfm --verify -o q.gfm")["method"], "sparse");
    shell.run("gfmat transpose p.gfm | cmp - q.gfm");
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    let shell = Shell::new();
    shell.run("printf '1 2\\n2 4\\n' > a.txt");
    shell.fails(2, "gfmat rank a.txt --field 7 --method schur", &["only with invert"]);
    shell.run("gfmat gen --size 9 --kind identity | gfmat invert --method schur --verify -o b.gfm");
    shell.fails(2, "gfmat invert a.txt --field Q --method sparse", &["no sparse method"]);
    shell.fails(2, "gfmat kernel a.txt --field Q --any --method iterative", &["no iterative method"]);
    shell.fails(2, "gfmat kernel a.txt --field 7 --method iterative", &["--any"]);
    shell.fails(2, "gfmat rank a.txt --field 7 --method iterative", &["kernel --any"]);
    shell.fails(2, "gfmat kernel a.txt --field 7 --any --sequences 0", &["--sequences", "1 to 1024"]);
    shell.fails(1, "printf '1\\n0\\n' | gfmat solve a.txt --field 7 --method iterative --any", &["no solution"]);
    shell.fails(2, "gfmat kernel a.txt --field 7 --limit 1", &["--any"]);
    shell.fails(2, "gfmat invert a.txt --field 7 --method sparse --base-case 8", &["dense methods"]);
    shell.fails(1, "gfmat invert a.txt --field 7 --method sparse", &["rank 1"]);
    shell.fails(1, "printf '1\\n0\\n' | gfmat solve a.txt --field 7 --method sparse --any", &["no solution"]);
    assert_eq!(shell.run("gfmat kernel a.txt --field Q --any --limit 0"), "# field: Q size: 0x2\n");
}
