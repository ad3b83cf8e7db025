//! Excel's workbooks, built by hand from the parts that the standard requires.

use super::*;

/// Each sheet is a name and its cells.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |part: &dyn Fn(usize, &str) -> String| (1..).zip(sheets).map(|(id, (name, _))| part(id, name)).collect();
    let names: String = each(&|id, name| format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#));
    let links: String = each(&|id, _| {
        format!(r#"<Relationship Id="r{id}" Type="{RELATION}/worksheet" Target="worksheets/{id}.xml"/>"#)
    });
    let root = format!(r#"<Relationship Id="r1" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/>"#);
    let mut parts = vec![
        ("_rels/.rels".to_owned(), format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{names}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/sharedStrings.xml".into(), "<sst><si><t>A code, over GF(7)</t></si><si><t>1/2</t></si></sst>".into()),
    ];
    for (id, (_, cells)) in (1..).zip(sheets) {
        parts.push((
            format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>"),
        ));
    }
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn numbers(cells: &[(&str, &str)]) -> String {
    cells.iter().map(|(place, value)| format!(r#"<c r="{place}"><v>{value}</v></c>"#)).collect()
}

#[test]
fn a_sheet_is_read_as_its_csv() {
    let title = r#"<c r="B1" t="s"><v>0</v></c>"#;
    let others =
        r#"<c r="B5" t="s"><v>1</v></c><c r="C5"><f>2+3</f><v>5</v></c><c r="D5" t="b"><v>1</v></c><c r="F9"/>"#;
    let cells = format!("{title}{}{others}", numbers(&[("B4", "1"), ("C4", "-1"), ("D4", "3.0")]));
    assert_reads(workbook(&[("Unused", ""), ("G", &cells)]), "", &[[1, 6, 3], [4, 5, 1]]);
}

#[test]
fn a_member_is_a_sheet() {
    let both = workbook(&[("G", &numbers(&[("A1", "2")])), ("H", &numbers(&[("A1", "3")]))]);
    assert_refused(&both, "7", &["`G`, `H`", "--member"]);
    let options = ReadOptions { member: Some("H".into()), ..over("7") };
    assert_eq!(read_with(&both, &options, 1 << 20).unwrap().entries, [[3]]);
    assert!(read_with(&both, &options, TIGHT).unwrap_err().worded(Front::Command).contains("--memory"));
}

#[test]
fn cells_that_have_lost_their_value_are_refused() {
    let square = numbers(&[("A1", "3"), ("B1", "4"), ("A2", "5")]);
    for (cell, causes) in [
        (r#"<c r="B2"><f>1+1</f></c>"#, ["cell B2", "no saved value"]),
        (r#"<c r="AB2"><v>12345678901234567890</v></c>"#, ["cell AB2", "15 digits"]),
        (r#"<c r="B2" t="d"><v>2020-01-02</v></c>"#, ["cell B2", "date"]),
        (r#"<c r="B2" t="e"><v>#REF!</v></c>"#, ["cell B2", "error"]),
        (r#"<c r="A1"><v>1</v></c>"#, ["cell A1", "out of place"]),
        ("", ["line 2", "entr"]),
    ] {
        assert_refused(workbook(&[("G", &format!("{square}{cell}"))]), "7", &causes);
    }
    assert_refused(workbook(&[("G", "")]), "", &["empty"]);
}

#[test]
fn no_mutation_of_a_sheet_panics() {
    let rng = &mut SeededRng::new(1);
    let good = numbers(&[("A1", "1"), ("B1", "0"), ("A2", "1"), ("B2", "1")])
        + r#"<c r="C2" t="s"><f t="shared" si="0" ref="C2:C3">A1</f><v>1</v></c>"#;
    for _ in 0..500 {
        let mut cells = good.clone();
        let place = rng.below(cells.len());
        cells.replace_range(place..=place, ["", "0", "99999999999", "ZZZZZZZZ", "<", "\"", ":"][rng.below(7)]);
        let outcome = read(workbook(&[("G", &cells)]), "7");
        assert!(outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Input), "{outcome:?}");
    }
}
