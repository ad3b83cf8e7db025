//! The choice among several matrices in one file.

use crate::error::{Error, Result, Setting, message, quoted};

/// The place of the name that `--member` gives, or of the only one. There is at least one.
pub(crate) fn pick(names: &[impl AsRef<str>], wanted: Option<&str>) -> Result<usize> {
    let found = match wanted {
        Some(wanted) => names.iter().position(|name| name.as_ref() == wanted),
        None => (names.len() == 1).then_some(0),
    };
    found.ok_or_else(|| {
        let shown: Vec<String> = names.iter().take(20).map(|name| quoted(name.as_ref())).collect();
        let missing = wanted.map(|name| format!("no matrix {}, only ", quoted(name))).unwrap_or_default();
        Error::input(message!("it holds {missing}{}; pick one with {}", shown.join(", "), Setting::Member))
    })
}
