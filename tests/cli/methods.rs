//! The other methods, the enumeration and row moves, as users meet them.

use crate::Shell;

#[test]
fn every_method_and_base_case_gives_the_same_bytes() {
    let shell = Shell::new();
    for field in ["2", "2^8", "65521"] {
        shell.run(&format!(
            "gfmat gen --field {field} --size 333 --kind invertible --seed 1 -o a.gfm; gfmat invert a.gfm -o b.gfm"
        ));
        for flags in ["plu --base-case 1", "auto --base-case 9999", "schur", "schur --base-case 7", "gauss-jordan"] {
            shell.run(&format!("gfmat invert a.gfm --method {flags} | cmp - b.gfm"));
        }
    }
    shell.fails(2, "gfmat invert a.gfm --base-case 0", &["from 1 up"]);
    let large = "gfmat gen --size 40000 --kind identity | gfmat";
    shell.fails(2, &format!("{large} invert --method gauss-jordan --memory 64M"), &["works in memory", "--memory"]);
    shell.fails(2, &format!("{large} moves --memory 64M"), &["works in memory", "--memory"]);
}

#[test]
fn shards_and_limits_cut_one_list() {
    let shell = Shell::new();
    let all = shell.run("gfmat enumerate --size 2 --field 3");
    assert_eq!(shell.run("for i in 0 1 2 3 4; do gfmat enumerate --size 2 --field 3 --shard $i/5; done"), all);
    assert_eq!(
        shell.run("for i in $(seq 0 6); do gfmat enumerate --size 1 --field 3 --shard $i/7; done"),
        "[[1]]\n[[2]]\n"
    );
    let some = shell.run("gfmat enumerate --size 2 --field 3 --shard 1/2 --start 46 --limit 100");
    assert!(some.lines().eq(all.lines().skip(46)));
    assert_eq!(shell.json("gfmat enumerate --size 5 --count")["order"], "9999360");
    let index = "9".repeat(1000);
    let found =
        shell.run(&format!("gfmat enumerate --size 64 --start {index} --limit 1 | gfmat enumerate --index-of -"));
    assert_eq!(found.trim(), index);

    shell.fails(2, "gfmat enumerate --size 3 --start 168", &["168 matrices"]);
    shell.fails(2, "gfmat enumerate --size 3 --shard 1/2 --start 5", &["84:168"]);
    shell.fails(2, "gfmat enumerate --size 3 --shard 2/2", &["K - 1"]);
    shell.fails(2, "gfmat enumerate --size 100000 --count", &["--size 2048"]);
    shell.fails(1, "echo '[[1,1],[1,1]]' | gfmat enumerate --index-of -", &["rank 1"]);
    shell.fails(3, "gfmat enumerate --size 20 -o all.json", &["disk space"]);
    assert_eq!(shell.expect(141, "gfmat enumerate --size 20 | head -n 1 >/dev/null").1, "");
}

#[test]
fn moves_replay_to_the_inverse_and_undo_their_matrix() {
    let shell = Shell::new();
    for field in ["2", "2^8 --poly 0x11b", "7"] {
        shell.run(&format!("gfmat gen --field {field} --size 12 --kind invertible --seed 1 -o a.gfm"));
        for flags in ["", "--free-permutation", "--seconds 0.05", "--optimize --seconds 0.05 --free-permutation"] {
            shell.run(&format!("gfmat moves a.gfm {flags} -o list; gfmat replay list | gfmat verify a.gfm"));
            shell.run(&format!(
                "gfmat replay list a.gfm | gfmat diff <(gfmat gen --field {field} --size 12 --kind identity)"
            ));
        }
    }
    shell.run("cat list list | sed 's/$/\\r/' | gzip | gfmat replay | gfmat diff <(gfmat pow a.gfm -2)");
    assert!(shell.expect(0, "head -n 5 list | gfmat replay").1.contains("has 3 of its"));
    shell.fails(2, "gfmat gen --size 12 --seed 1 | gfmat replay list -", &["but list is over GF(7)"]);
    shell.fails(2, "gfmat moves a.gfm --to qasm", &["GF(2)"]);
    shell.fails(2, "gfmat invert a.gfm --to qasm", &["gfmat moves"]);
    shell.fails(1, "printf '1 1\\n1 1\\n' | gfmat moves", &["rank 1"]);
    let (_, remark) = shell.expect(0, "gfmat gen --size 4 --kind invertible --seed 1 | gfmat moves --optimize");
    assert!(remark.contains("shortest"));
}

#[test]
fn a_bad_move_gives_its_line() {
    let shell = Shell::new();
    for (line, cause) in [
        ("0 3 1 1", "no row `3`"),
        ("swap -1 0", "no row `-1`"),
        ("0 1 7 1", "cannot be undone"),
        ("1 1 1 6", "itself"),
        ("0 1 1", "no move"),
        ("0 1 1 x", "not a number"),
        ("# field: 5 size: 3", "differs"),
    ] {
        shell.fails(
            2,
            &format!("printf '# field: 7 size: 3\\n0 1 1 1\\n{line}\\n' | gfmat replay"),
            &["line 3", cause],
        );
    }
    shell.fails(2, "echo '0 1 1 1' | gfmat replay", &["--size"]);
    shell.fails(2, "echo '0 1 1 3' | gfmat replay --size 2", &["--field"]);
    shell.fails(2, "echo '# field: 2 size: 3' | gfmat replay - <(echo '1 0')", &["same size"]);
    shell.fails(2, "gfmat replay - <(echo '1 0')", &["empty"]);
}

#[test]
fn a_circuit_maps_x_to_a_times_x() {
    let shell = Shell::new();
    let matrix = shell.run("gfmat gen --size 9 --kind invertible --seed 2 -o a.txt; cat a.txt");
    let circuit = shell.run("gfmat moves a.txt --free-permutation -o a.qasm; cat a.qasm");
    let mut wires: Vec<u32> = (0..9).map(|wire| 1 << wire).collect();
    for line in circuit.lines().skip_while(|line| *line != "qreg q[9];").skip(1) {
        let ends: Vec<usize> = line.split(['[', ']']).filter_map(|word| word.parse().ok()).collect();
        if line.starts_with("cx") { wires[ends[1]] ^= wires[ends[0]] } else { wires.swap(ends[0], ends[1]) }
    }
    let rows = matrix
        .lines()
        .map(|row| u32::from_str_radix(&row.replace(' ', "").chars().rev().collect::<String>(), 2).unwrap());
    assert!(circuit.contains("relabel") && rows.eq(wires));
}
