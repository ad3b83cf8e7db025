//! Texts that are easily taken for another matrix than their writer meant.

use super::*;

#[test]
fn a_title_gives_the_modulus_however_it_is_put() {
    // The cube of the root is a^2 + 1 here, and a + 1 modulo Conway's polynomial.
    for title in
        ["Over GF(8), where a^3 = a^2 + 1", "MDS over GF(2^3)/0xd", "Over GF(2)[x]/(x^3+x^2+1)", "GF(8), poly 13"]
    {
        assert_reads(format!("{title}\n1 a^3\na 1\n"), "", &[[1, 5], [2, 1]]);
    }
    assert_reads("Over GF(9) with w^2 = -1\n1 w^2\nw 1\n", "", &[[1, 2], [3, 1]]);
    assert_refused("F<w> := ext<GF(2) | x^3+x^2+1>;\nG := Matrix(F, 1, 2, [1,1]);", "", &["ext<", "--poly"]);
}

#[test]
fn a_line_about_the_field_is_a_title_whatever_its_length() {
    assert_reads("Generator matrix over GF(2^8)\n2 3 1 1\n1 2 3 1\n", "", &[[2, 3, 1, 1], [1, 2, 3, 1]]);
    assert_reads("z = Z(4)\n z^1 . 1\n . z^2 1\n", "", &[[2, 0, 1], [0, 3, 1]]);
    assert_reads("# mod 65,537\n1 500\n3 4\n", "", &[[1, 500], [3, 4]]);
}

#[test]
fn entries_with_two_readings_are_asked_about() {
    assert_refused("a 1 4\nb 4 1\n", "16", &["--entries"]);
    assert_refused("Entries in hexadecimal\n1 2 10\n20 1 4\n", "256", &["line 1", "--entries hex"]);
    assert_refused("101 011\n001 110\n", "8", &["--entries packed", "0b"]);
    assert_refused("row,col,value\n0,1,1\n1,0,1\n", "7", &["places and values"]);
    assert_refused("| 1 | 2 | 3 |\n|---|---|---|\n| 1 | 0 | 1 |\n", "5", &["--header"]);
}

#[test]
fn a_list_of_matrices_is_not_stacked() {
    for list in
        ["[\n[1 0]  [1 1]\n[0 1], [0 1]\n]", "[\n[1 0]\n[0 1],\n\n[1 1]\n[0 1]\n]", "[1 0]  [1 1]\n[0 1]  [0 1]"]
    {
        assert_refused(list, "", &["list of matrices"]);
    }
}

#[test]
fn a_call_may_give_its_shape_last() {
    assert_reads("matrix(GF(5), [1,2,3,4,0,1], ncols=2)", "", &[[1, 2], [3, 4], [0, 1]]);
    assert_reads("matrix(ZZ/7, {{1,2},{3,-1}})", "", &[[1, 2], [3, 6]]);
    assert_refused("\nA = inv([1 0\n0 1])\n\n", "", &["line 2", "inv("]);
}

#[test]
fn a_table_of_shifts_keeps_its_rows_and_its_cells() {
    let options = ReadOptions { format: Some(Format::Qc), lift: Some(2), ..over("") };
    let lifted = |text: &str| read_with(text.as_bytes(), &options, 1 << 24).map(|matrix| matrix.entries);
    for table in ["[[0, 1], [-1, 0]]", "[0 1; -1 0]", "[[0\n 1]\n [-1\n 0]]", "0;1\n-1;0\n", "[0 1\n-1 0]"] {
        assert_eq!(lifted(table).unwrap(), [[1, 0, 0, 1], [0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1]], "{table}");
    }
    for (table, cause) in [("0,,1\n,1,0\n", "empty"), ("0\t\t1\n0\t\t1\n", "empty"), ("[[0, 1], [-1, 0", "truncated")] {
        assert!(lifted(table).unwrap_err().worded(Front::Command).contains(cause), "{table}");
    }
}
