//! The one choice among the readings of a text. None is ever a fallback for another.

use crate::error::{Error, ErrorKind, Message, Result, message, quoted};

/// One way to take a text, and what came of it.
pub(crate) struct Reading<T> {
    /// It completes "it could be".
    pub(crate) meaning: String,
    /// The setting that chooses it, or an empty message if none does.
    pub(crate) choice: Message,
    pub(crate) outcome: Result<T>,
}

impl<T> Reading<T> {
    pub(crate) fn new(meaning: impl Into<String>, choice: Message, outcome: Result<T>) -> Self {
        Self { meaning: meaning.into(), choice, outcome }
    }
}

/// The only reading that accounts for the text, or the one of them that the setting `given` chooses. Several are a
/// question, and none is the error of the one that got furthest. There is at least one reading.
pub(crate) fn choose<T>(readings: impl IntoIterator<Item = Reading<T>>, given: Option<Message>) -> Result<T> {
    let mut left = Vec::new();
    let mut furthest: Option<Error> = None;
    for Reading { meaning, choice, outcome } in readings {
        match outcome {
            Ok(found) => left.push((meaning, choice, found)),
            Err(error) if error.kind() != ErrorKind::Input => return Err(error),
            Err(error) if furthest.as_ref().is_none_or(|known| error.line() > known.line()) => furthest = Some(error),
            Err(_) => {}
        }
    }
    match left.iter().position(|(_, choice, _)| left.len() == 1 || Some(choice) == given.as_ref()) {
        Some(chosen) => Ok(left.swap_remove(chosen).2),
        None if left.is_empty() => Err(furthest.expect("there was a reading")),
        None => Err(question(left.iter().map(|(meaning, choice, _)| (meaning.as_str(), choice.clone())))),
    }
}

/// Asks the user which reading is meant. Each meaning comes with the setting that chooses it.
pub(crate) fn question<'a>(options: impl IntoIterator<Item = (&'a str, Message)>) -> Error {
    let (meanings, mut choices): (Vec<_>, Vec<_>) = options.into_iter().unzip();
    choices.dedup();
    let are_several = choices.len() > 1;
    let listed = choices.into_iter().reduce(|list, choice| message!("{} or {}", list, choice));
    let cure = listed.filter(|_| are_several).map_or("keep one".into(), |list| message!("say which with {}", list));
    Error::input(message!("it could be {}; {}", meanings.join(", or "), cure))
}

/// The outcome of a reading that does not account for the text.
pub(crate) fn refuse<T>(message: impl Into<Message>) -> Result<T> {
    Err(Error::input(message))
}

/// The refusal of code beside a matrix that is not known to leave it as it is.
pub(crate) fn could_change_it(text: &str, side: &str) -> Error {
    Error::input(format!("{} stands {side} the entries, and could change the matrix; remove it", quoted(text)))
}
