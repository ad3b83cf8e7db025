//! A text that assigns several matrices, of which `--member` picks one.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::tokens::find_opening;
use crate::error::Result;
use crate::formats::common::{Context, Input, Scanner, compile};
use crate::store::Spool;

/// A prompt, any types, the name, the sides of C or the type of Rust, and the sign.
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    compile(r"^\s*(?:[a-z]*>+ |sage: )?(?:[\w:\[\]]+ +)*?([A-Za-z_][\w.]*)(?:\[\w*\])*(?:: [^=]+)? *(?::=|=|<-)")
});

/// Passes on the text without the other matrices, and without what follows the wanted one, but with all its line
/// ends. Returns the names of the matrices.
pub(super) fn sift(
    scanner: &mut Scanner,
    wanted: &str,
    mut keep: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Vec<String>> {
    let name = wanted.replace(|mark: char| !mark.is_ascii_alphanumeric() && mark != '_', ".");
    let change = compile(&format!(r"(^|[;>:])\s*{}\s*([(\[.]|[-+*/^%:]?=|<-)", &name[..name.len().min(256)]));
    let mut names: Vec<String> = Vec::new();
    let (mut depth, mut has_brackets, mut is_inside, mut is_past, mut is_other) = (0_usize, false, false, false, false);
    while scanner.peek()?.is_some() {
        let start = scanner.upcoming(1024)?.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let start = String::from_utf8_lossy(start).into_owned();
        let assigned = (depth == 0 && start.contains(['=', '<'])).then(|| ASSIGNMENT.captures(&start)).flatten();
        // Rows without brackets may start with a letter, and end only at the next assignment.
        if assigned.is_some() || depth == 0 && start.starts_with(char::is_alphabetic) && (has_brackets || !is_inside) {
            let is_rows = |value: &str| value.is_empty() || value.starts_with(char::is_numeric) && value.contains(' ');
            let is_matrix = |value: &str| is_rows(value) || value.contains("c(") || find_opening(&start).is_some();
            let name =
                assigned.as_ref().filter(|parts| is_matrix(start[parts[0].len()..].trim())).map(|parts| &parts[1]);
            let is_new = |name: &&str| names.len() < 4096 && !names.iter().any(|known| known == name);
            names.extend(name.filter(is_new).map(String::from));
            (is_past, has_brackets) = (is_past || is_inside, false);
            (is_inside, is_other) = (name == Some(wanted), name.is_some_and(|name| name != wanted));
        }
        if is_past && change.is_match(&start) {
            return Err(scanner.error("this could change the matrix that was picked; remove it"));
        }
        // What follows the matrix stays as a comment, since it may name the field.
        let is_comment = start.starts_with(['#', '%']) || start.starts_with("//");
        keep(if is_past && !is_other { b"# " } else { b"" })?;
        let mut is_code = assigned.is_some() || depth > 0 || start.trim_start().starts_with(['[', '{', '(']);
        while scanner.peek()?.is_some_and(|byte| byte != b'\n') {
            let mut room = 0..4096;
            let part = scanner.word_until(|_| room.next().is_none())?;
            for byte in part {
                is_code &= !is_comment && *byte != b'#';
                let [opens, closes] = [b"[{(", b"]})"].map(|marks| usize::from(is_code && marks.contains(byte)));
                (depth, has_brackets) = ((depth + opens).saturating_sub(closes), has_brackets || opens > 0);
            }
            keep(if is_other && !is_comment { b"" } else { part })?;
        }
        scanner.take("\n").and_then(|_| keep(b"\n"))?;
    }
    Ok(names)
}

/// The flag may be meant for another input, so a text that lacks the name stays as it is.
pub(in crate::formats) fn keep_member(input: &mut Input, Context { options, workspace }: Context<'_>) -> Result<()> {
    let Some(wanted) = options.member.as_deref() else { return Ok(()) };
    input.file()?;
    let mut spool = Spool::new(workspace);
    let names = sift(&mut input.scanner()?, wanted, |part| spool.append(part))?;
    if names.iter().any(|name| name == wanted) { input.replace_content(spool.finish()) } else { Ok(()) }
}
