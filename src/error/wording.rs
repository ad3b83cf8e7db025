//! Messages that name settings as data, and how each front words those.

use std::cell::RefCell;
use std::fmt::{self, Debug, Display, Write};

use serde::{Deserialize, Serialize};

/// Who shows a message to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Front {
    /// Writes `--memory 64M`.
    Command,
    /// Writes `` `Limits::memory` = 64M ``.
    Library,
    /// Writes `memory="64M"`.
    #[cfg(any(test, feature = "python"))]
    Python,
}

/// Declares [`Setting`] from rows of `Variant = flag, argument in Python, item or argument of the library;`.
macro_rules! settings {
    ($($variant:ident = $flag:literal, $python:literal, $library:literal;)*) => {
        /// Something that the user chooses, and that a message may ask to change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub(crate) enum Setting { $($variant,)* }

        impl Setting {
            #[cfg(all(test, feature = "cli"))]
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn name(self, front: Front) -> &'static str {
                match (self, front) {
                    $(
                        (Self::$variant, Front::Command) => $flag,
                        (Self::$variant, Front::Library) => $library,
                        #[cfg(any(test, feature = "python"))]
                        (Self::$variant, Front::Python) => $python,
                    )*
                }
            }
        }
    };
}

settings! {
    Any = "--any", "any", "Subspaces::any_kernel";
    BaseCase = "--base-case", "base_case", "base_case";
    CheckpointEvery = "--checkpoint-every", "checkpoint_every", "Limits::checkpoint_every";
    Dask = "--dask", "dask", "Limits::dask";
    Density = "--density", "density", "Generator::density";
    Digits = "--digits", "digits", "Ring::with_digits";
    Entries = "--entries", "entries", "ReadOptions::entries";
    Exact = "--exact", "exact", "DistanceSearch::exact";
    Field = "--field", "field", "field";
    FirstIndex = "--first-index", "first_index", "ReadOptions::first_index";
    From = "--from", "from_", "ReadOptions::format";
    Header = "--header", "header", "ReadOptions::header";
    Hostfile = "--hostfile", "hostfile", "hostfile";
    Hosts = "--hosts", "hosts", "Limits::hosts";
    IgnoreComments = "--ignore-comments", "ignore_comments", "ReadOptions::ignore_comments";
    Kind = "--kind", "kind", "kind";
    Lift = "--lift", "lift", "ReadOptions::lift";
    Limit = "--limit", "limit", "limit";
    Member = "--member", "member", "ReadOptions::member";
    Memory = "--memory", "memory", "Limits::memory";
    Method = "--method", "method", "Limits::method";
    Mod = "--mod", "mod", "Ring::modulo";
    Optimize = "--optimize", "optimize", "Moves::search";
    Output = "-o", "output", "path";
    Poly = "--poly", "poly", "modulus";
    PreferCols = "--prefer-cols", "prefer_cols", "cols";
    Rank = "--rank", "rank", "Generator::rank";
    RemoteGfmat = "--remote-gfmat", "remote_gfmat", "Limits::remote_gfmat";
    Scratch = "--scratch", "scratch", "Limits::scratch";
    Seconds = "--seconds", "seconds", "DistanceSearch::time";
    Sequences = "--sequences", "sequences", "Limits::sequences";
    Size = "--size", "size", "size";
    Slurm = "--slurm", "slurm", "Limits::slurm";
    Ssh = "--ssh", "ssh", "Limits::ssh";
    Standby = "--standby", "gfmat --standby", "gfmat --standby";
    Start = "--start", "start", "index";
    Threads = "--threads", "threads", "Limits::threads";
    Tolerance = "--tolerance", "tolerance", "RingMatrix::with_tolerance";
    WorkerTimeout = "--worker-timeout", "worker_timeout", "Limits::worker_timeout";
}

impl Setting {
    /// Names the setting together with a value, which is written as on the command line.
    pub(crate) fn to(self, value: impl Display) -> Message {
        Message(vec![Part::Setting(self, Some(value.to_string()))])
    }

    fn worded(self, value: Option<&str>, front: Front) -> String {
        let name = self.name(front);
        let truth = value.filter(|_| self == Self::Header).map(|value| value == "yes");
        match (front, value) {
            (Front::Command, None) => name.into(),
            (Front::Command, Some(value)) => format!("{name} {value}"),
            (_, None) => format!("`{name}`"),
            (Front::Library, Some(value)) => format!("`{name}` = {}", truth.map_or(value.into(), |it| it.to_string())),
            #[cfg(any(test, feature = "python"))]
            (Front::Python, Some(value)) => match truth {
                Some(truth) => format!("{name}={}", if truth { "True" } else { "False" }),
                None if value.parse::<u128>().is_ok() => format!("{name}={value}"),
                None => format!("{name}=\"{value}\""),
            },
        }
    }
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
enum Part {
    /// Every front shows this as it is.
    Text(String),
    Setting(Setting, Option<String>),
    TryAgain,
    /// The word that marks a warning. Python has its own way of showing that.
    WarningMark,
}

/// The words of an error or a warning. It is made of a string, a [`Setting`], or several of those by [`message!`].
///
/// It has no `Display`, so that `format!` cannot turn its settings into text by accident.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Message(Vec<Part>);

impl Message {
    /// "run the command again", or for a caller that has no command, "try again".
    pub(crate) fn try_again() -> Self {
        Self(vec![Part::TryAgain])
    }

    /// Marks a doubt about a result or an input.
    pub(crate) fn warning(doubt: impl Into<Self>) -> Self {
        Self([Part::WarningMark].into_iter().chain(doubt.into().0).collect())
    }

    pub(crate) fn worded(&self, front: Front) -> String {
        let word = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Setting(setting, value) => setting.worded(value.as_deref(), front),
            Part::TryAgain => if front == Front::Command { "run the command again" } else { "try again" }.into(),
            Part::WarningMark => if matches!(front, Front::Command | Front::Library) { "warning: " } else { "" }.into(),
        };
        self.0.iter().map(word).collect()
    }
}

impl Debug for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.worded(Front::Library), formatter)
    }
}

impl<Text: Into<String>> From<Text> for Message {
    fn from(text: Text) -> Self {
        Self(vec![Part::Text(text.into())])
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Self {
        Self(vec![Part::Setting(setting, None)])
    }
}

/// Makes a [`Message`] as `format!` makes a string. Each argument after the template is a setting, a message or a
/// string; any other value is named within the template, as in `{rows}`.
macro_rules! message {
    ($template:literal $(, $argument:expr)* $(,)?) => {{
        let draft = $crate::error::Draft::default();
        draft.write(format_args!($template $(, draft.slot($argument))*));
        draft.finish()
    }};
}

pub(crate) use message;

/// A message that [`message!`] is writing. Formatting hands it the text, and each slot adds its own parts in its turn,
/// so no character of the text has a special meaning.
#[derive(Default)]
pub(crate) struct Draft(RefCell<Vec<Part>>);

struct Slot<'a>(&'a Draft, Message);

impl Draft {
    pub(crate) fn slot(&self, message: impl Into<Message>) -> impl Display {
        Slot(self, message.into())
    }

    pub(crate) fn write(mut self: &Self, template: fmt::Arguments<'_>) {
        self.write_fmt(template).expect("a draft takes any text");
    }

    pub(crate) fn finish(self) -> Message {
        Message(self.0.into_inner())
    }
}

impl Write for &Draft {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mut parts = self.0.borrow_mut();
        match parts.last_mut() {
            Some(Part::Text(last)) => last.push_str(text),
            _ => parts.push(Part::Text(text.into())),
        }
        Ok(())
    }
}

impl Display for Slot<'_> {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(Draft(parts), Message(own)) = self;
        parts.borrow_mut().extend_from_slice(own);
        Ok(())
    }
}

#[test]
fn each_front_words_the_settings_and_leaves_the_text() {
    let file = "--memory";
    let cure = message!("give {} or {}", Setting::Memory.to("64M"), Setting::Header.to("no"));
    let whole = message!("{file}: {}, fewer {} than {}, and {}", cure, Setting::Threads, "-o", Message::try_again());
    let expected = [
        (Front::Command, "give --memory 64M or --header no, fewer --threads than -o, and run the command again"),
        (Front::Python, "give memory=\"64M\" or header=False, fewer `threads` than -o, and try again"),
        (
            Front::Library,
            "give `Limits::memory` = 64M or `ReadOptions::header` = false, fewer `Limits::threads` than -o, and try again",
        ),
    ];
    for (front, text) in expected {
        assert_eq!(whole.worded(front), format!("--memory: {text}"));
    }
    assert_eq!(Setting::Digits.to(17).worded(Front::Python), "digits=17");
}
