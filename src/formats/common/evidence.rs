//! All that one input says of its field, the one decision that follows from it, and the record of how it was read.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex};

use super::{Meaning, Mention, mentions_in, merged, refuse};
use crate::domain::{Domain, Field, FieldSpec};
use crate::error::{Error, Front, Message, Result, Setting, message, quoted};
use crate::sync::lock;

/// More mentions or notes than this say nothing new.
const MOST_KEPT: usize = 32;

/// Clones share one record, so that a reader can add to it wherever it is.
#[derive(Clone, Default)]
pub(crate) struct Evidence(Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    /// What the format itself has a place for, and that place.
    declared: Option<(FieldSpec, String)>,
    /// Whether the field was first declared by the way the entries are written, as in `Z(4)^2`.
    is_declared_by_elements: bool,
    mentions: Vec<Mention>,
    /// The first line that has not been searched for mentions; `None` while comments mean nothing.
    unsearched_from: Option<u64>,
    /// Whether the comments are long prose, which names fields for other reasons too.
    is_prose: bool,
    notes: Vec<String>,
    warnings: Vec<Message>,
}

/// What an input is over, as far as it and the flags tell.
pub(crate) struct Finding {
    pub(crate) domain: Domain,
    /// Where the input says so.
    pub(crate) source: String,
}

/// What the flags or the other inputs say.
#[derive(Clone)]
pub(crate) struct Given {
    pub(crate) field: FieldSpec,
    /// The file that says so, if the options do not.
    pub(crate) named_by: Option<String>,
}

impl Display for Given {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = self.named_by.as_ref().map_or("the options say".into(), |file| format!("{file} is over"));
        write!(formatter, "{source} {}", self.field)
    }
}

impl Display for Mention {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} in line {}", quoted(&self.phrase), self.line)
    }
}

fn is_extension(field: &&FieldSpec) -> bool {
    field.order().is_some_and(|(_, degree)| degree > 1)
}

impl Record {
    fn add(&mut self, mention: Mention) {
        if self.mentions.len() < MOST_KEPT && self.mentions.iter().all(|known| known.phrase != mention.phrase) {
            self.mentions.push(mention);
        }
    }

    /// The mentions of a field, each with whether it is beyond doubt.
    fn fields(&self) -> impl Iterator<Item = (&Mention, &FieldSpec, bool)> {
        self.mentions.iter().filter_map(|mention| match &mention.meaning {
            Meaning::Domain(field) => Some((mention, field, !self.is_prose)),
            Meaning::Hint(field) => Some((mention, field, false)),
            _ => None,
        })
    }

    /// Beside GF(256), `modulus: 283` is a polynomial, and not the field GF(283).
    fn take_numbers_for_moduli(&mut self, flags: &FieldSpec) {
        let declared = self.declared.iter().map(|(field, _)| field);
        let own = declared.chain(self.fields().map(|(_, field, _)| field)).find(is_extension).cloned();
        for Mention { phrase, meaning, .. } in self.mentions.iter_mut().filter(|found| found.phrase.starts_with("mod"))
        {
            let is_called_so = phrase.starts_with("modulus");
            if let Meaning::Domain(field) = &*meaning
                && let Some(field_of_it) =
                    own.as_ref().or(Some(flags).filter(|flags| is_called_so && is_extension(flags)))
                && let Some(number) =
                    field.residue_modulus().filter(|&n| field_of_it.order().is_some_and(|own| u128::from(own.0) != n))
                && (is_called_so || field_of_it.clone().with_modulus(&number.to_string()).is_ok())
            {
                *meaning = Meaning::Modulus(number.to_string());
            }
        }
    }

    /// Adds the modulus that the text gives for a field of this order, unless one is known and agrees.
    fn with_modulus(&self, field: FieldSpec, own: Option<&FieldSpec>) -> Result<FieldSpec> {
        let is_open = !own.is_some_and(FieldSpec::has_modulus) && is_extension(&&field);
        self.mentions.iter().filter(|_| is_open).try_fold(field, |known, mention| {
            let Meaning::Modulus(modulus) = &mention.meaning else { return Ok(known) };
            match known.clone().with_modulus(modulus) {
                Ok(named) => known.merge(&named)?.ok_or_else(|| {
                    Error::input(message!(
                        "{mention} gives {named}, not {known}; mend {}, or add {}",
                        Setting::Poly,
                        Setting::IgnoreComments
                    ))
                }),
                Err(_) if known.has_modulus() || !mention.phrase.starts_with("modulus") => Ok(known),
                Err(_) => refuse(message!("{mention} gives no modulus of {known}; give it with {}", Setting::Poly)),
            }
        })
    }
}

/// Whether two statements are of one field, or of Z/p and GF(p).
fn agree(first: &FieldSpec, second: &FieldSpec) -> bool {
    first.merge(second).is_ok_and(|merged| merged.is_some())
        || first.residue_modulus().is_some_and(|modulus| second.residue_modulus() == Some(modulus))
}

impl Evidence {
    pub(crate) fn declare(&self, field: FieldSpec, place: impl Into<String>) -> Result<()> {
        let mut record = lock(&self.0);
        record.declared = match record.declared.take() {
            earlier if !field.is_named() => earlier,
            None => Some((field, place.into())),
            Some((known, first_place)) => Some((merged(&known, &field)?, first_place)),
        };
        Ok(())
    }

    /// Declares the field that the entries themselves name.
    pub(crate) fn declare_by_elements(&self, field: FieldSpec) -> Result<()> {
        let is_first = !self.declared().is_named();
        lock(&self.0).is_declared_by_elements |= is_first;
        self.declare(field, "its elements")
    }

    pub(crate) fn is_declared_by_elements(&self) -> bool {
        lock(&self.0).is_declared_by_elements
    }

    pub(crate) fn declared(&self) -> FieldSpec {
        lock(&self.0).declared.as_ref().map(|(field, _)| field.clone()).unwrap_or_default()
    }

    /// Searches the first lines of a text. The scanner then hands in the comments that it skips further down.
    pub(crate) fn search(&self, sample: &str, is_prose: bool) {
        /// The scanner takes over from here, and looks at comments alone.
        const MOST_LINES: usize = 300;
        let mut record = lock(&self.0);
        let lines = (1..).zip(sample.lines()).take(MOST_LINES);
        lines.clone().flat_map(|(number, line)| mentions_in(number, line)).for_each(|mention| record.add(mention));
        record.unsearched_from = Some(lines.count() as u64);
        record.is_prose = is_prose;
    }

    /// `is_unseen` if a reader has taken the remark apart itself, so that the search of its line has missed it.
    pub(crate) fn search_remark(&self, number: u64, text: &str, is_unseen: bool) {
        let mut record = lock(&self.0);
        if record.unsearched_from.is_some_and(|first| is_unseen || number >= first && record.declared.is_none()) {
            mentions_in(number, text).into_iter().for_each(|mention| record.add(mention));
        }
    }

    /// Records a statement about the field that no phrase of one line shows.
    pub(crate) fn mention(&self, line: u64, phrase: &str, meaning: Meaning) {
        lock(&self.0).add(Mention { line, phrase: phrase.into(), meaning });
    }

    pub(crate) fn mentions(&self) -> Vec<Mention> {
        lock(&self.0).mentions.clone()
    }

    /// Records a decision, for `info`.
    pub(crate) fn note(&self, note: impl Into<String>) {
        let mut record = lock(&self.0);
        let note = note.into();
        if record.notes.len() < MOST_KEPT && !record.notes.contains(&note) {
            record.notes.push(note);
        }
    }

    /// Records a decision that may well be a surprise, of which every command warns.
    pub(crate) fn warn(&self, warning: impl Into<Message>) {
        let warning = warning.into();
        self.note(warning.worded(Front::Command));
        let mut record = lock(&self.0);
        if !record.warnings.contains(&warning) {
            record.warnings.push(warning);
        }
    }

    /// The notes and the warnings so far, which are forgotten.
    pub(crate) fn take_remarks(&self) -> (Vec<String>, Vec<Message>) {
        let mut record = lock(&self.0);
        (std::mem::take(&mut record.notes), std::mem::take(&mut record.warnings))
    }

    /// What the input itself decides. A declaration beats any mention, and what is given must agree with either.
    pub(crate) fn finding(&self, given: &Given) -> Result<Option<Finding>> {
        let mut record = lock(&self.0);
        let flags = &given.field;
        record.take_numbers_for_moduli(flags);
        let certain: Vec<_> = record.fields().filter(|&(.., is_certain)| is_certain).collect();
        let (field, source) = match (&record.declared, certain.first()) {
            (Some((field, place)), _) => {
                let cure = given
                    .named_by
                    .as_ref()
                    .map_or("leave them out, since a file keeps its field", |_| "fields never mix");
                let contradiction = || Error::input(format!("it is over {field}, but {given}; {cure}"));
                (field.merge(flags)?.ok_or_else(contradiction)?, place.clone())
            }
            (None, None) => return Ok(None),
            (None, Some((first, field, _))) if flags.is_named() => match certain.iter().find(|own| agree(own.1, flags))
            {
                Some((agreeing, ..)) => (flags.clone(), agreeing.to_string()),
                None => {
                    return refuse(message!(
                        "{first} names {field}, but {given}; mend that, or add {}",
                        Setting::IgnoreComments
                    ));
                }
            },
            (None, Some((first, field, _))) => match certain.iter().find(|other| !agree(field, other.1)) {
                Some((second, ..)) => {
                    return refuse(message!("it has both {first} and {second}; say which with {}", Setting::Field));
                }
                None => (field.merge(flags)?.unwrap_or_else(|| (*field).clone()), first.to_string()),
            },
        };
        let declared = record.declared.as_ref().map(|(field, _)| field);
        let domain = record.with_modulus(field, declared)?.domain()?.expect("it is named");
        Ok(Some(Finding { domain, source }))
    }

    /// The field that is given, with any modulus that the text gives for it.
    pub(crate) fn completed(&self, given: &FieldSpec) -> Result<FieldSpec> {
        lock(&self.0).with_modulus(given.clone(), None)
    }

    /// Q or R, if the text speaks of them. This counts only where nothing else names a field.
    pub(crate) fn likely_numbers(&self, flags: &FieldSpec) -> Result<Option<Finding>> {
        let record = lock(&self.0);
        let ring = |mention: &Mention| if let Meaning::Numbers(ring) = mention.meaning { Some(ring) } else { None };
        let found = record.mentions.iter().find_map(|mention| Some((mention, ring(mention)?)));
        let Some((mention, ring)) = found.filter(|_| !record.is_prose) else { return Ok(None) };
        let domain = FieldSpec::from(ring).merge(flags)?.map(|field| field.domain()).transpose()?.flatten();
        Ok(domain.map(|domain| Finding { domain, source: mention.to_string() }))
    }

    /// Refuses a text that hints at another field, before its bits are taken to be over GF(2) for lack of a name.
    pub(crate) fn refuse_hints(&self) -> Result<()> {
        match lock(&self.0).fields().find(|(_, field, _)| !agree(field, &Field::GF2.into())) {
            Some((hint, field, _)) => {
                refuse(message!("{hint} may mean {field}; say what it is over with {}", Setting::Field))
            }
            None => Ok(()),
        }
    }

    /// Checks, once all of the input has been read, that no late comment names another field than was taken.
    pub(crate) fn confirm(&self, taken: Option<Domain>, given: &Given) -> Result<()> {
        let taken = taken.unwrap_or(Domain::Field(Field::GF2));
        if let Some(Finding { domain, source }) = self.finding(given)?.filter(|late| late.domain != taken) {
            let (name, cure) =
                (domain.full_name(), message!("give that with {}, or add {}", Setting::Field, Setting::IgnoreComments));
            return refuse(message!("{source} names {name}, far below the first rows; {}", cure));
        }
        let is_heeded = self.declared().is_named() || lock(&self.0).fields().any(|own| agree(own.1, &taken.into()));
        let unheeded = self.mentions().into_iter().find(|own| !is_heeded && matches!(own.meaning, Meaning::Domain(_)));
        unheeded.inspect(|own| self.warn(format!("it is read over {}, though it has {own}", taken.full_name())));
        Ok(())
    }
}
