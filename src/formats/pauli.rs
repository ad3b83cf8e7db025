//! A Pauli string a line, as Stim prints them. A row is its X bits and then its Z bits, and the sign is left out.

use super::common::{Scanner, data_lines, is_blank};
use crate::domain::Field;
use crate::error::{Result, quoted};
use crate::store::{FlatWriter, Loaded, Workspace};

/// The letter of each qubit, if the word is a Pauli string.
fn letters(word: &[u8]) -> Option<&[u8]> {
    let unsigned = word.strip_prefix(b"+").or(word.strip_prefix(b"-")).unwrap_or(word);
    let letters = unsigned.strip_prefix(b"i").unwrap_or(unsigned);
    (!letters.is_empty() && letters.iter().all(|letter| b"IXYZ_".contains(letter))).then_some(letters)
}

/// One letter alone may be the generator of a field, and such a line above other ones may be a title.
pub(super) fn is_pauli(sample: &str) -> bool {
    let is_string = |(_, line): (u64, &str)| line.trim().len() > 1 && letters(line.trim().as_bytes()).is_some();
    let mut lines = data_lines(sample).take(2).peekable();
    lines.peek().is_some() && lines.all(is_string)
}

pub(super) fn read(scanner: &mut Scanner, workspace: &Workspace) -> Result<Loaded> {
    let mut flat = FlatWriter::new(workspace, Field::GF2);
    let mut rows = 0;
    let mut width = None;
    let mut bits = Vec::new();
    while scanner.skip_space(b"#%")?.is_some() {
        let word = scanner.word_until(|byte| is_blank(byte) || byte == b'#')?.to_vec();
        let Some(letters) = letters(&word) else {
            let word = quoted(&String::from_utf8_lossy(&word));
            return Err(scanner.error(format!("{word} is no Pauli string; those look like +XZ_ or -IYZ")));
        };
        let qubits = *width.get_or_insert(letters.len());
        if !scanner.is_at_line_end(b"#")? {
            return Err(scanner.error("more follows a Pauli string; write one a line, without blanks"));
        } else if letters.len() != qubits {
            let found = letters.len();
            return Err(scanner.error(format!("this string has {found} qubits, but the first has {qubits}")));
        }
        for own in [b'X', b'Z'] {
            bits.clear();
            let is_set = |&letter: &u8| u8::from(letter == own || letter == b'Y');
            bits.extend(
                letters.chunks(8).map(|eight| eight.iter().rfold(0, |byte, letter| byte << 1 | is_set(letter))),
            );
            flat.extend_packed(&bits, qubits)?;
        }
        rows += 1;
    }
    let qubits = width.ok_or_else(|| scanner.error("there is no Pauli string, only comments"))?;
    flat.finish(rows, 2 * qubits)
}
