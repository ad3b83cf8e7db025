//! The one error type.
//!
//! A message never spells a flag. It names a [`Setting`], which each [`Front`] words in its own way. [`message!`] works
//! as `format!` does, with settings and other messages as its arguments, and plain values named within the template:
//!
//! ```text
//! Error::input(message!("{name} is too large; give {}, or fewer {}", Setting::Memory.to("64M"), Setting::Threads))
//!
//! Command:  a.gfm is too large; give --memory 64M, or fewer --threads
//! Python:   a.gfm is too large; give memory="64M", or fewer `threads`
//! Library:  a.gfm is too large; give `Limits::memory` = 64M, or fewer `Limits::threads`
//! ```
//!
//! [`Message::try_again`] stands for "run the command again". A message without a setting is a plain string.
//!
//! An error's `Display` has the library's words. So to build on an error, write `message!("{}, or …", error.message())`
//! and not `format!("{error}, or …")`. To print one for another front, use [`Error::worded`].

mod wording;

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use wording::{Draft, Front, Message, Setting, message};

/// The result of every fallible operation in this crate.
///
/// ```
/// fn aes_field() -> gfmat::Result<gfmat::Field> {
///     gfmat::Field::with_modulus("2^8", "0x11b")
/// }
/// assert!(aes_field().is_ok());
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who or what is to blame for an [`Error`].
///
/// ```
/// let error = "6".parse::<gfmat::Field>().unwrap_err();
/// assert_eq!(error.kind(), gfmat::ErrorKind::Input);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is sound but has no such answer: a singular matrix, a system without a solution.
    NoAnswer,
    /// Bad usage, or input that is missing, malformed or damaged.
    Input,
    /// The environment failed: an I/O error, a full disk, no memory.
    Environment,
    /// Whoever was reading the output has closed it.
    ClosedPipe,
    /// The job was ended by [`Monitor::cancel`](crate::Monitor::cancel).
    Cancelled,
}

/// A failure, with a message that names its place and its cure.
///
/// ```
/// let error: gfmat::Error = "6".parse::<gfmat::Field>().unwrap_err();
/// assert!(error.to_string().contains("not a prime"));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
    data: Option<Box<Data>>,
}

/// What a program may want to know of a failure, besides its kind.
#[derive(Clone, Debug, Default)]
struct Data {
    rank: Option<usize>,
    /// The number of a right-hand side for which a system has no solution.
    failing_side: Option<usize>,
    memory_needed: Option<usize>,
    checkpoint: Option<PathBuf>,
    /// The `errno` of a failed system call.
    os_error: Option<i32>,
    /// Of a text, from 1.
    line: Option<u64>,
    /// The file or the like that the message starts with.
    place: Option<String>,
    is_done_elsewhere: bool,
}

impl Error {
    /// The class of the failure.
    ///
    /// ```
    /// let error = gfmat::Field::with_modulus("2^8", "0x101").unwrap_err();
    /// assert_eq!(error.kind(), gfmat::ErrorKind::Input);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The rank of a singular matrix, or of that of a system without a solution.
    ///
    /// ```
    /// # use gfmat::{Matrix, Operations};
    /// let singular = Matrix::from_rows("7".parse()?, [[1, 2], [2, 4]])?;
    /// assert_eq!(singular.invert().unwrap_err().rank(), Some(1));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn rank(&self) -> Option<usize> {
        self.data.as_ref()?.rank
    }

    /// The bytes with which a job that was refused for lack of memory would run.
    ///
    /// ```
    /// # use gfmat::{Field, Limits, Matrix, Operations};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// let refusal = a.to_disk_matrix(&Limits::default().memory(1000)).rank().unwrap_err();
    /// let enough = Limits::default().memory(refusal.memory_needed().unwrap());
    /// assert_eq!(a.to_disk_matrix(&enough).rank()?, 9);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn memory_needed(&self) -> Option<usize> {
        self.data.as_ref()?.memory_needed
    }

    /// The directory with the work so far, under [`Limits::checkpoint_every`](crate::Limits::checkpoint_every).
    /// The same operation on the same matrices takes it up; otherwise delete it.
    ///
    /// ```
    /// let error = "6".parse::<gfmat::Field>().unwrap_err();
    /// assert_eq!(error.checkpoint(), None);
    /// ```
    pub fn checkpoint(&self) -> Option<&Path> {
        self.data.as_ref()?.checkpoint.as_deref()
    }

    fn new(kind: ErrorKind, message: impl Into<Message>) -> Self {
        Self { kind, message: message.into(), data: None }
    }

    pub(crate) fn message(&self) -> Message {
        self.message.clone()
    }

    /// The message in the words of a front, and safe to show on a terminal.
    pub(crate) fn worded(&self, front: Front) -> String {
        printable(&self.message.worded(front))
    }

    pub(crate) fn with_rank(mut self, rank: usize) -> Self {
        self.data.get_or_insert_default().rank = Some(rank);
        self
    }

    pub(crate) fn with_failing_side(mut self, side: usize) -> Self {
        self.data.get_or_insert_default().failing_side = Some(side);
        self
    }

    pub(crate) fn failing_side(&self) -> Option<usize> {
        self.data.as_ref()?.failing_side
    }

    pub(crate) fn with_memory_needed(mut self, bytes: usize) -> Self {
        self.data.get_or_insert_default().memory_needed = Some(bytes);
        self
    }

    pub(crate) fn with_checkpoint(mut self, directory: Option<PathBuf>) -> Self {
        self.data.get_or_insert_default().checkpoint = directory;
        self
    }

    pub(crate) fn caused_by(mut self, error: &io::Error) -> Self {
        self.data.get_or_insert_default().os_error = error.raw_os_error();
        self
    }

    #[cfg(feature = "python")]
    pub(crate) fn os_error(&self) -> Option<i32> {
        self.data.as_ref()?.os_error
    }

    pub(crate) fn out_of_memory(message: impl Into<Message>) -> Self {
        Self::environment(message).caused_by(&io::Error::from_raw_os_error(libc::ENOMEM))
    }

    pub(crate) fn starting_threads(error: &rayon::ThreadPoolBuildError) -> Self {
        Self::environment(message!("cannot start threads: {error}; give fewer with {}", Setting::Threads))
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the job was cancelled")
    }

    /// Ends a standby, for which it is no failure.
    pub(crate) fn done_elsewhere() -> Self {
        let data = Data { is_done_elsewhere: true, ..Data::default() };
        Self { data: Some(data.into()), ..Self::new(ErrorKind::Cancelled, "the other run has written the result") }
    }

    pub(crate) fn is_done_elsewhere(&self) -> bool {
        self.data.as_ref().is_some_and(|data| data.is_done_elsewhere)
    }

    pub(crate) fn without_feature(feature: &str) -> Self {
        Self::input(format!("this gfmat was built without the feature `{feature}`; turn it on in Cargo.toml"))
    }

    pub(crate) fn no_answer(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::NoAnswer, message)
    }

    pub(crate) fn input(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn environment(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Environment, message)
    }

    /// A failed system call; `action` completes "cannot …".
    pub(crate) fn io(action: impl Display, error: &io::Error) -> Self {
        Self::cannot(action.to_string(), error)
    }

    /// A failed system call, whose `action` may name a setting.
    pub(crate) fn cannot(action: impl Into<Message>, error: &io::Error) -> Self {
        let cure = match error.kind() {
            io::ErrorKind::BrokenPipe => return Self::new(ErrorKind::ClosedPipe, "closed pipe"),
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Some(message!(
                "free some space, or choose another disk with {} or {}, and {}",
                Setting::Output,
                Setting::Scratch,
                Message::try_again()
            )),
            io::ErrorKind::FileTooLarge => {
                Some(message!("raise the limit on file size (ulimit -f) and {}", Message::try_again()))
            }
            _ => cure_for_exhaustion(error),
        };
        let cure = cure.map(|cure| message!("; {}", cure)).unwrap_or_default();
        let cause = Self::within(error).map_or_else(|| error.to_string().into(), Self::message);
        Self::environment(message!("cannot {}: {}{}", action, cause, cure)).caused_by(error)
    }

    /// A file that the user has named and that cannot be opened, which is the user's fault unless a limit is.
    pub(crate) fn opening(name: &str, error: &io::Error) -> Self {
        match cure_for_exhaustion(error) {
            Some(_) => Self::io(format_args!("open {name}"), error),
            None => Self::input(format!("cannot open {name}: {error}; check the path")).caused_by(error),
        }
    }

    /// A program that cannot be started. `cure` is for one that is not there.
    pub(crate) fn launching(program: impl Display, error: &io::Error, cure: impl Into<Message>) -> Self {
        let cure = cure_for_exhaustion(error).unwrap_or_else(|| cure.into());
        Self::environment(message!("cannot run {program}: {error}; {}", cure))
    }

    /// The error of this crate that has passed through `Read` or `Write` as an `io::Error`.
    fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    /// A failed read. The caller adds the file's name.
    pub(crate) fn reading(error: &io::Error) -> Self {
        if let Some(ours) = Self::within(error) {
            return ours.clone();
        }
        match error.kind() {
            io::ErrorKind::UnexpectedEof
            | io::ErrorKind::InvalidData
            | io::ErrorKind::InvalidInput
            | io::ErrorKind::Unsupported
                if error.raw_os_error().is_none() =>
            {
                Self::input(format!(
                    "the file is damaged or truncated ({error}); restore it from a copy, or make it again"
                ))
            }
            _ => Self::io("read it", error),
        }
    }

    /// Adds to an answer of no, and leaves any other failure as it is.
    pub(crate) fn explained(self, more: impl Into<Message>) -> Self {
        if self.kind == ErrorKind::NoAnswer {
            Self { message: message!("{}{}", self.message, more), ..self }
        } else {
            self
        }
    }

    /// Puts a file's name, a line or the like before the message.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        self.data.get_or_insert_default().place = Some(place.to_string());
        Self { message: message!("{place}: {}", self.message), ..self }
    }

    /// Puts the setting whose value is to blame before the message.
    pub(crate) fn in_setting(self, setting: impl Into<Message>) -> Self {
        Self { message: message!("{}: {}", setting, self.message), ..self }
    }

    /// Puts a file's name before the message, unless [`Self::at`] has just put it there.
    pub(crate) fn in_file(self, name: &str) -> Self {
        if self.data.as_ref().is_some_and(|data| data.place.as_deref() == Some(name)) { self } else { self.at(name) }
    }

    /// Names the line of a text that is to blame, unless one is named already or the text is not at fault.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        if self.kind != ErrorKind::Input || self.line().is_some() {
            return self;
        }
        self.data.get_or_insert_default().line = Some(line);
        self.at(format_args!("line {line}"))
    }

    pub(crate) fn in_line(line: u64, message: impl Into<Message>) -> Self {
        Self::input(message).at_line(line)
    }

    pub(crate) fn line(&self) -> Option<u64> {
        self.data.as_ref()?.line
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Front::Library))
    }
}

impl std::error::Error for Error {}

/// What to do about a system call that has run into a limit of the process or the host.
fn cure_for_exhaustion(error: &io::Error) -> Option<Message> {
    let (again, threads) = (Message::try_again(), Setting::Threads);
    match error.raw_os_error()? {
        libc::EMFILE => {
            Some(message!("raise the limit on open files (ulimit -n), or give fewer {}, and {}", threads, again))
        }
        libc::ENFILE => Some(message!("the host has too many open files; end some programs, and {}", again)),
        libc::ENOMEM => {
            Some(message!("give a smaller {}, or raise the limits on memory (ulimit -v and -d)", Setting::Memory))
        }
        libc::EAGAIN => {
            Some(message!("raise the limits on processes and memory (ulimit -u and -v), or give fewer {}", threads))
        }
        _ => None,
    }
}

/// Whether a terminal would obey the character, or reorder the text around it, rather than show it.
pub(crate) fn steers_terminal(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with an escape, such as `\u{1b}`, for each character that would steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if steers_terminal(letter) { shown.extend(letter.escape_default()) } else { shown.push(letter) }
    }
    shown
}

/// Someone else's text, made safe and short enough to stand in a message.
pub(crate) fn quoted(text: &str) -> String {
    quote(text, 40)
}

/// Another program's complaint, made safe, and cut off later than by [`quoted`].
pub(crate) fn quoted_at_length(text: &str) -> String {
    quote(text, 400)
}

fn quote(text: &str, most_letters: usize) -> String {
    let shown = printable(&text.chars().take(most_letters).collect::<String>());
    format!("`{shown}{}`", if text.chars().nth(most_letters).is_some() { "…" } else { "" })
}
