//! Random matrices, printed as each program and many people print them, read as themselves or not at all.

use super::*;
use crate::formats::EntryStyle;

type Cells = Vec<Vec<String>>;

fn pick<T: Copy>(rng: &mut SeededRng, choices: &[T]) -> T {
    choices[rng.below(choices.len())]
}

fn polynomial(field: Field, element: u64, letter: &str, plus: &str) -> String {
    let p = field.characteristic();
    let term = |power: u32| match (element / p.pow(power) % p, power) {
        (0, _) => None,
        (digit, 0) => Some(digit.to_string()),
        (digit, _) => {
            let factor = if digit > 1 { format!("{digit}*") } else { String::new() };
            Some(if power > 1 { format!("{factor}{letter}^{power}") } else { format!("{factor}{letter}") })
        }
    };
    let terms: Vec<String> = (0..field.degree()).rev().filter_map(term).collect();
    if terms.is_empty() { "0".into() } else { terms.join(plus) }
}

/// The root of a Conway polynomial is primitive, and its number is the characteristic.
fn logarithm(field: Field, element: u64) -> Option<usize> {
    let powers = std::iter::successors(Some(1), |&power| Some(field.mul(power, field.characteristic())));
    powers.take(field.order() as usize).position(|power| power == element)
}

/// The entries in one of the notations that suit the field.
fn spelled(matrix: &Naive, rng: &mut SeededRng) -> Cells {
    let field = matrix.field;
    let notation = rng.below(if field.degree() > 1 { 6 } else { 3 });
    let letter = pick(rng, &["w", "z2", "$.1", "x"]);
    let plus = pick(rng, &["+", " + "]);
    let format_entry = |&entry: &u64| match notation {
        1 => format!("{entry}.0"),
        2 if field.degree() == 1 && entry > 1 => format!("-{}", field.characteristic() - entry),
        3 => polynomial(field, entry, letter, plus),
        4 => match logarithm(field, entry) {
            None | Some(0) => entry.to_string(),
            Some(1) => letter.into(),
            Some(power) => format!("{letter}^{power}"),
        },
        5 if field.order() == 256 => format!("{entry:02x}"),
        _ => entry.to_string(),
    };
    matrix.entries.iter().map(|row| row.iter().map(format_entry).collect()).collect()
}

fn numerals(matrix: &Naive) -> Cells {
    matrix.entries.iter().map(|row| row.iter().map(u64::to_string).collect()).collect()
}

fn lines(cells: &Cells, (open, between, close): (&str, &str, &str), line_end: &str) -> String {
    cells.iter().map(|row| format!("{open}{}{close}", row.join(between))).collect::<Vec<_>>().join(line_end)
}

fn labelled(cells: &Cells, between: &str, label: impl Fn(usize) -> String) -> String {
    cells.iter().enumerate().map(|(number, row)| format!("{}{}\n", label(number), row.join(between))).collect()
}

fn by_columns(matrix: &Naive) -> impl Iterator<Item = (usize, usize, u64)> {
    (0..matrix.cols).flat_map(|col| matrix.entries.iter().enumerate().map(move |(row, line)| (row, col, line[col])))
}

/// `None` if the dialect cannot print this matrix.
type Printer = fn(&Naive, &mut SeededRng) -> Option<String>;

const PRINTERS: [(&str, Printer); 27] = [
    ("rows", |matrix, rng| {
        let between = pick(rng, &[" ", "  ", "\t", ",", ", ", ";", " | "]);
        Some(lines(&spelled(matrix, rng), ("", between, ""), pick(rng, &["\n", "\r\n", "\n\n"])))
    }),
    ("rows below their size", |matrix, rng| {
        let rows = lines(&numerals(matrix), ("", " ", ""), "\n");
        let is_code = rng.below(2) == 0 && matrix.cols > matrix.rows() && matrix.rows() > 1;
        let (first, second) = if is_code { (matrix.cols, matrix.rows()) } else { (matrix.rows(), matrix.cols) };
        // `1 2` above one row of two is a square, by rule.
        ((first, second) != (1, 2)).then(|| format!("{first} {second}\n{rows}"))
    }),
    ("labelled rows", |matrix, rng| {
        let (before, after) = pick(rng, &[("r", ": "), ("Row ", ": "), ("check", "\t"), ("g_", " ")]);
        Some(labelled(&spelled(matrix, rng), " ", |number| format!("{before}{}{after}", number + 1)))
    }),
    ("a data frame", |matrix, rng| {
        let between = pick(rng, &[",", "\t", ";"]);
        let prefix = pick(rng, &["", "V", "col"]);
        let names: String = (0..matrix.cols).map(|col| format!("{between}{prefix}{col}")).collect();
        Some(names + "\n" + &labelled(&numerals(matrix), between, |number| format!("{number}{between}")))
    }),
    ("packed digits", |matrix, rng| {
        let cut = rng.below(matrix.cols);
        let label = pick(rng, &["", "", "r: "]);
        let row = |row: &Vec<String>| match cut {
            0 => format!("{label}{}\n", row.concat()),
            _ => format!("{label}{}|{}\n", row[..cut].concat(), row[cut..].concat()),
        };
        // One or two digits alone are a number, by rule, and so is each side of `1|2`.
        let is_packed = matrix.field.order() <= 10 && matrix.cols > 2;
        is_packed.then(|| numerals(matrix).iter().map(row).collect())
    }),
    ("Python", |matrix, rng| {
        let (open, close) = pick(rng, &[("[", "]"), ("A = np.array([", "])"), ("H = [", "]")]);
        Some(format!("{open}{}{close}", lines(&numerals(matrix), ("[", ", ", "]"), pick(rng, &[", ", ",\n "]))))
    }),
    ("Sage and Magma", |matrix, rng| Some(lines(&spelled(matrix, rng), ("[", " ", "]"), "\n"))),
    ("MATLAB and Julia", |matrix, rng| {
        Some(format!(
            "A = [{}];",
            lines(&numerals(matrix), ("", pick(rng, &[" ", ", "]), ""), pick(rng, &["; ", "\n"]))
        ))
    }),
    ("Mathematica", |matrix, _| Some(format!("{{{}}}", lines(&numerals(matrix), ("{", ", ", "}"), ", ")))),
    ("GAP", |matrix, _| {
        let field = matrix.field;
        let format_entry = |&entry: &u64| match (field.degree(), logarithm(field, entry)) {
            (1, _) => format!("ZmodpZObj( {entry}, {} )", field.order()),
            (_, None) => format!("0*Z({})", field.characteristic()),
            (degree, Some(power)) => format!("Z({}^{degree})^{power}", field.characteristic()),
        };
        let cells = matrix.entries.iter().map(|row| row.iter().map(format_entry).collect()).collect();
        // GAP's field is the smallest that holds the entries.
        let has_generator = matrix.entries.concat().contains(&field.characteristic());
        (field.degree() == 1 || has_generator).then(|| format!("[ {} ]", lines(&cells, ("[ ", ", ", " ]"), ",\n  ")))
    }),
    ("Macaulay2", |matrix, _| Some(format!("o1 = {}", lines(&numerals(matrix), ("| ", " ", " |"), "\n     ")))),
    ("LaTeX", |matrix, rng| {
        let name = pick(rng, &["pmatrix", "bmatrix"]);
        let body = lines(&spelled(matrix, rng), ("", " & ", ""), pick(rng, &[" \\\\\n", "\\\\"]));
        Some(format!("\\begin{{{name}}}\n{body}\n\\end{{{name}}}"))
    }),
    ("a call of R", |matrix, rng| {
        let is_by_row = rng.below(2) == 0;
        let entries =
            if is_by_row { matrix.entries.concat() } else { by_columns(matrix).map(|entry| entry.2).collect() };
        let entries: Vec<String> = entries.iter().map(u64::to_string).collect();
        let side =
            if rng.below(2) == 0 { format!("nrow = {}", matrix.rows()) } else { format!("ncol={}", matrix.cols) };
        Some(format!("m <- matrix(c({}), {side}{})", entries.join(", "), if is_by_row { ", byrow = TRUE" } else { "" }))
    }),
    ("what R prints", |matrix, _| {
        let names: String = (1..=matrix.cols).map(|col| format!(" [,{col}]")).collect();
        Some(format!("    {names}\n{}", labelled(&numerals(matrix), "    ", |row| format!("[{},]    ", row + 1))))
    }),
    ("MATLAB's sparse print", |matrix, _| {
        let entries = by_columns(matrix).filter(|entry| entry.2 != 0);
        let entries: String =
            entries.map(|(row, col, entry)| format!("   ({},{})    {entry}\n", row + 1, col + 1)).collect();
        Some(format!("A = {}×{} sparse double matrix\n{entries}", matrix.rows(), matrix.cols))
    }),
    ("JSON", |matrix, rng| {
        let rows = lines(&numerals(matrix), ("[", ",", "]"), ",");
        let other = pick(rng, &["", "\"name\": \"a [[7,1,3]] code\", ", "\"n\": 7, \"tags\": [\"x\"], "]);
        Some(format!("{{{other}\"H\": [{rows}]}}"))
    }),
    ("M4RI", |matrix, _| {
        let row = |row: &Vec<u64>| {
            let groups =
                row.chunks(4).map(|group| group.iter().map(|&bit| [' ', '1'][bit as usize]).collect::<String>());
            format!("[{}]\n", groups.collect::<Vec<_>>().join(":"))
        };
        // Without a colon, `[1 1]` is Sage's.
        (matrix.field == Field::GF2 && matrix.cols > 4).then(|| matrix.entries.iter().map(row).collect())
    }),
    ("Julia's columns", |matrix, rng| {
        let columns = numerals(&matrix.transposed());
        Some(match rng.below(2) {
            0 => format!("[{};;]", lines(&columns, ("", "; ", ""), ";; ")),
            _ if matrix.rows() == 1 => return None,
            _ => format!("julia> A = [{}]", lines(&columns, ("[", ", ", "]"), " ")),
        })
    }),
    ("a transpose", |matrix, rng| {
        Some(format!("[{}]{}", lines(&numerals(&matrix.transposed()), ("", ", ", ""), "; "), pick(rng, &["'", "~"])))
    }),
    ("FLINT", |matrix, _| {
        // Four numbers may be the header of an empty matrix of MeatAxe.
        let entries = lines(&numerals(matrix), ("", " ", ""), " ");
        (matrix.rows() * matrix.cols != 2).then(|| format!("{} {}  {entries}", matrix.rows(), matrix.cols))
    }),
    ("rows after a name", |matrix, _| {
        (matrix.cols > 1).then(|| format!("G = {}", lines(&numerals(matrix), ("", " ", ""), "\n    ")))
    }),
    ("a dump", |matrix, _| {
        let is_dump = matrix.rows() > 1 && matrix.field.order() > 10;
        is_dump.then(|| labelled(&numerals(matrix), " ", |row| format!("{:#06x} | ", 16 * row)))
    }),
    ("C and Rust", |matrix, rng| {
        let (rows, cols, cells) = (matrix.rows(), matrix.cols, numerals(matrix));
        Some(match rng.below(2) {
            0 => format!("const int m[{rows}][{cols}] = {{\n{}}};", lines(&cells, ("{", ", ", "}"), ",\n")),
            _ => format!("const M: [[u8; {cols}]; {rows}] = [{}];", lines(&cells, ("[", ", ", "]"), ", ")),
        })
    }),
    ("a list of arrays", |matrix, _| Some(format!("[{}]", lines(&numerals(matrix), ("array([", ", ", "])"), ", ")))),
    ("rules", |matrix, _| {
        let rules: Vec<String> =
            by_columns(matrix).map(|(row, col, entry)| format!("{{{}, {}}} -> {entry}", row + 1, col + 1)).collect();
        Some(format!("SparseArray[{{{}}}, {{{}, {}}}]", rules.join(", "), matrix.rows(), matrix.cols))
    }),
    ("R with names", |matrix, _| {
        let names: String = (0..matrix.cols).map(|col| format!(" v{col}")).collect();
        Some(format!("    {names}\n{}", labelled(&numerals(matrix), " ", |row| format!("[{},] ", row + 1))))
    }),
    ("Markdown", |matrix, _| {
        let names: String = (0..matrix.cols).map(|col| format!(" col{col} |")).collect();
        Some(format!(
            "|{names}\n|{}\n{}",
            "---|".repeat(matrix.cols),
            lines(&numerals(matrix), ("| ", " | ", " |"), "\n")
        ))
    }),
];

/// A title, and whether it names the field.
fn title(field: Field, rng: &mut SeededRng) -> (String, bool) {
    let order = field.order();
    let title = match rng.below(10) {
        0 => format!("Generator matrix over GF({order})\n"),
        1 => format!("# over the Finite Field of size {order}\n"),
        2 if field.degree() == 1 => format!("Checks (mod {order})\n\n"),
        3 => return ("Parity checks of my code\n".into(), false),
        4 => return ("# written on 2024-01-05, 3 tries\n".into(), false),
        5 => return ("Example 2:\n".into(), false),
        _ => return (String::new(), false),
    };
    (title, true)
}

/// The text as a terminal or a page would hold it, or with a slip in it. Only the former has to be read.
fn mutated(text: &str, rng: &mut SeededRng) -> (String, bool) {
    // A line with a slip in a label, a name or a title is still one, so slips go between the entries of the last row.
    let last_line = text.trim_end().rfind('\n').map_or(0, |end| end + 1);
    let last_digit = text[last_line..].rfind(|letter: char| letter.is_ascii_digit()).map(|at| last_line + at + 1);
    match (rng.below(12), last_digit) {
        (0, _) => (text.replace('1', "\x1b[1;32m1\x1b[0m"), true),
        (1, _) => (format!("```\n{text}\n```\n"), true),
        (2, _) => (format!("\u{feff}{}\r\n\r\n", text.replace("\r\n", "\n").replace('\n', "\r\n")), true),
        (3, Some(at)) => (format!("{}{}{}", &text[..at], pick(rng, &["?", "O", "@", "$"]), &text[at..]), false),
        (4, _) => (format!("{text}\nAnd its dual is:\n{text}"), false),
        (5, _) if text.ends_with([']', '}', ')']) => (text[..text.len() - 1].into(), false),
        _ => (text.into(), true),
    }
}

/// The outcomes of following a refusal's advice, for each flag that it names, and so on.
fn followed(text: &str, options: &ReadOptions, depth: usize) -> Vec<Result<Naive>> {
    let outcome = read_with(text.as_bytes(), options, 1 << 24);
    let Some(refusal) = outcome.as_ref().err().filter(|_| depth > 0) else { return vec![outcome] };
    assert_eq!(refusal.kind(), ErrorKind::Input, "{text}\n{refusal}");
    let message = refusal.worded(Front::Command);
    let words: Vec<&str> = message.split([' ', ',', ';', '.']).collect();
    let with_flag = |pair: &[&str]| match pair[0] {
        "--header" => Some(ReadOptions { header: Some(pair[1] == "yes"), ..options.clone() }),
        "--entries" => Some(ReadOptions { entries: Some(EntryStyle::from_name(pair[1])?), ..options.clone() }),
        "--from" => Some(ReadOptions { format: Some(Format::from_name(pair[1])?), ..options.clone() }),
        _ => None,
    };
    let advised = words.windows(2).filter_map(with_flag).flat_map(|options| followed(text, &options, depth - 1));
    [outcome.clone()].into_iter().chain(advised).collect()
}

#[test]
fn every_dialect_gives_the_same_matrix_or_a_refusal_with_true_advice() {
    const ROUNDS: usize = 1200;
    let rng = &mut SeededRng::new(14);
    let fields = [(2, 1), (2, 1), (3, 1), (7, 1), (251, 1), (2, 2), (3, 2), (2, 8)].map(|(p, k)| Field::any(p, k));
    let mut misread = Vec::new();
    for (name, print) in PRINTERS {
        let mut printed = 0;
        let mut read = 0;
        for _ in 0..ROUNDS {
            let field = pick(rng, &fields);
            let matrix = Naive::random(field, 1 + rng.below(5), 1 + rng.below(7), rng);
            let Some(body) = print(&matrix, rng) else { continue };
            let (title, is_named) = title(field, rng);
            let needs_flag = !is_named && field != Field::GF2 || rng.below(3) == 0;
            let mut options = over(&if needs_flag { field.order().to_string() } else { String::new() });
            // Bytes none of which has a letter are decimal, by rule.
            let is_hex = body.split(|letter: char| !letter.is_ascii_alphanumeric()).any(|word| word.len() == 2)
                && field.order() == 256
                && matrix
                    .entries
                    .concat()
                    .iter()
                    .all(|entry| body.contains(&format!("{entry:02x}")) && entry % 16 < 10 && *entry < 160);
            options.entries =
                is_hex.then_some(EntryStyle::Hex).filter(|_| matrix.entries.concat().iter().any(|&entry| entry > 9));
            let (body, is_sound) = mutated(&body, rng);
            let text = title + &body;
            let outcomes = followed(&text, &options, 2);
            let is_right = |found: &Naive| *found == matrix;
            // A question has a flag for each reading, and only one of them is meant.
            let is_question =
                outcomes[0].as_ref().is_err_and(|refusal| refusal.worded(Front::Command).contains(" or --"));
            let found: Vec<&Naive> = outcomes.iter().flatten().collect();
            printed += usize::from(is_sound);
            read += usize::from(is_sound && found.iter().copied().any(is_right));
            let is_true = if is_question {
                !is_sound || found.is_empty() || found.iter().copied().any(is_right)
            } else {
                found.iter().copied().all(is_right)
            };
            if !is_true {
                let advice =
                    outcomes[0].as_ref().err().map(|refusal| refusal.worded(Front::Command)).unwrap_or_default();
                misread.push(format!("{name} over {field}:\n{text}\n{advice}\nis {:?}", found[0].entries));
            }
        }
        if 5 * read <= 4 * printed {
            misread.push(format!("{name}: only {read} of {printed} texts are read"));
        }
    }
    assert!(misread.is_empty(), "{}", misread.join("\n\n"));
}
