//! How a text writes its entries: the evidence that its words give, and the one decision that follows.

use std::collections::BTreeSet;

use super::{EntryStyle, Evidence, Generator, Meaning, Values, is_number, not_a_number, refuse, terms};
use crate::domain::Field;
use crate::error::{Error, Result, Setting, message, quoted};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Notation {
    #[default]
    Numbers,
    /// Each digit is an entry.
    Packed,
    Hex,
    Polynomials(Generator),
    /// Exponents of this element.
    Logarithms(Field, u64),
}

pub(crate) fn is_hex(word: &str) -> bool {
    (1..=16).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(crate) fn is_polynomial(word: &str) -> bool {
    terms(word).is_some()
}

impl Notation {
    /// Whether the word is meant as an entry, even as one that the field does not hold.
    pub(crate) fn is_entry(&self, word: &str) -> bool {
        is_number(word)
            || match self {
                Self::Hex => is_hex(word),
                Self::Polynomials(generator) => generator.is_polynomial_in_it(word),
                Self::Numbers | Self::Packed | Self::Logarithms(..) => false,
            }
    }

    /// Appends the entry that a word stands for, or the entries if they are packed.
    #[inline]
    pub(crate) fn read(&self, word: &[u8], values: &Values, entries: &mut Vec<[u64; 1]>) -> Result<()> {
        let text = || String::from_utf8_lossy(word).trim_matches(['"', '\'', ' ']).to_owned();
        let value = match self {
            Self::Numbers => values.of_word(word)?,
            Self::Packed => return read_packed(text().as_bytes(), values, entries),
            Self::Polynomials(generator) => generator.evaluate(&text())?,
            &Self::Logarithms(field, base) => power_of(base, &text(), field)?,
            Self::Hex => match text() {
                digits if is_hex(&digits) => {
                    values.of_unsigned(u64::from_str_radix(&digits, 16).expect("it is hex"))?
                }
                other if other.starts_with("0x") || other == "." => values.of_word(word)?,
                other => {
                    return refuse(format!("{} is not hexadecimal, unlike other entries; mend it", quoted(&other)));
                }
            },
        };
        entries.push([value]);
        Ok(())
    }
}

/// The base of logarithms is the root of an extension field's modulus, or the least primitive root of a prime field.
fn logarithms(values: &Values) -> Result<Notation> {
    match values.require_field("a table of logarithms")? {
        _ if !values.is_named => refuse(message!("logarithms need their field; name it with {}", Setting::Field)),
        field if field.is_primitive(field.generator()) => Ok(Notation::Logarithms(field, field.generator())),
        field => refuse(format!("x does not generate {}, so there are no logarithms", field.full_name())),
    }
}

pub(crate) fn power_of(base: u64, logarithm: &str, field: Field) -> Result<u64> {
    match logarithm.parse() {
        Ok(exponent) if logarithm.len() == 1 || !logarithm.starts_with('0') => Ok(field.pow(base, exponent)),
        _ if logarithm == "-1" || logarithm.eq_ignore_ascii_case("-inf") => Ok(0),
        _ if logarithm.is_empty() => Err(not_a_number("")),
        _ => refuse(format!("{} is no logarithm, of which only -1 stands for zero", quoted(logarithm))),
    }
}

pub(crate) fn read_packed(digits: &[u8], values: &Values, entries: &mut Vec<[u64; 1]>) -> Result<()> {
    let largest = values.largest.min(9) as u8;
    if digits.is_empty() {
        return Err(not_a_number(""));
    } else if let Some(other) = digits.iter().find(|digit| !(b'0'..=b'0' + largest).contains(digit)) {
        return refuse(message!(
            "{} is in a row of packed digits from 0 to {largest}; check {}, or for a column of numbers give {}",
            quoted(&char::from(*other).to_string()),
            Setting::Field,
            Setting::Entries.to("numbers")
        ));
    }
    entries.extend(digits.iter().map(|digit| [u64::from(digit - b'0')]));
    Ok(())
}

/// Whether all the values seen are one and the same.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Shared {
    #[default]
    Unseen,
    By(usize),
    None,
}

impl Shared {
    fn see(&mut self, value: usize) {
        *self = if [Self::Unseen, Self::By(value)].contains(self) { Self::By(value) } else { Self::None };
    }
}

/// What stands between the words of a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Separation {
    Blanks,
    /// Only bars, as between the blocks of `10|11`.
    Bars,
    /// Blanks within brackets, where runs of digits are seldom packed.
    Brackets,
    Commas,
    /// Each word is in quotes, and may be a row.
    Quotes,
}

/// What decides the notation, beside the words themselves.
#[derive(Clone, Copy)]
pub(crate) struct Clues<'a> {
    pub(crate) style: Option<EntryStyle>,
    pub(crate) values: &'a Values,
    pub(crate) evidence: &'a Evidence,
}

/// What the words of a matrix look like.
#[derive(Default)]
pub(crate) struct Spelling {
    rows: usize,
    in_row: usize,
    most_in_row: usize,
    row_length: usize,
    row_lengths: Shared,
    word_lengths: Shared,
    has_other_than_digits: bool,
    digits: usize,
    largest_digit: u8,
    largest_in_first_row: u8,
    has_lone_digit: bool,
    has_run: bool,
    /// The first word that has a zero before other digits.
    padded: Option<String>,
    /// Whether some word has more than one digit beside such zeros, and so differs in hex.
    has_tens: bool,
    has_other_than_hex: bool,
    /// Those with a letter, and that are no numbers; only a few are kept.
    hex_words: BTreeSet<String>,
    /// A word such as `1e03`.
    hex_or_number: Option<String>,
    names: BTreeSet<String>,
    has_arithmetic: bool,
}

impl Spelling {
    pub(crate) fn see(&mut self, word: &[u8]) {
        const MOST_KEPT: usize = 70;
        self.in_row += 1;
        self.row_length += word.len();
        self.word_lengths.see(word.len());
        if word.iter().all(u8::is_ascii_digit) {
            self.digits += word.len();
            self.largest_digit = word.iter().map(|digit| digit - b'0').fold(self.largest_digit, u8::max);
            self.has_lone_digit |= word.len() == 1;
            self.has_run |= word.len() > 1;
            self.has_tens |= word.iter().rev().skip(1).any(|&digit| digit != b'0');
            if self.padded.is_none() && word.len() > 1 && word[0] == b'0' {
                self.padded = Some(String::from_utf8_lossy(&word[..word.len().min(50)]).into_owned());
            }
            return;
        }
        self.has_other_than_digits = true;
        let word = String::from_utf8_lossy(word);
        self.has_other_than_hex |= !is_hex(&word) && word != ".";
        let is_decimal = word.starts_with(|first: char| first.is_ascii_digit() || first == '-') && word.contains('.');
        if is_decimal && !word.contains('$') {
            return;
        } else if is_number(&word) {
            self.hex_or_number = self.hex_or_number.take().or_else(|| is_hex(&word).then(|| word.into()));
            return;
        } else if is_hex(&word) && self.hex_words.len() < MOST_KEPT {
            self.hex_words.insert(word.to_string());
        }
        if let Some(terms) = terms(&word).filter(|_| self.names.len() < MOST_KEPT) {
            self.has_arithmetic |= terms.len() > 1
                || !word.chars().all(|letter| letter.is_ascii_alphanumeric()) && word.contains(['^', '*']);
            self.names.extend(terms.into_iter().map(|term| term.name).filter(|name| !name.is_empty()));
        }
    }

    pub(crate) fn end_row(&mut self) {
        if self.in_row > 0 {
            self.row_lengths.see(std::mem::take(&mut self.row_length));
            self.most_in_row = self.most_in_row.max(std::mem::take(&mut self.in_row));
            self.largest_in_first_row = if self.rows == 0 { self.largest_digit } else { self.largest_in_first_row };
            self.rows += 1;
        }
    }

    /// Decides the notation of a text all of whose words are known to be entries.
    pub(crate) fn notation(&self, clues: Clues<'_>, separation: Separation) -> Result<Notation> {
        self.settled(self.by_letters(clues.style, clues.values)?, clues, separation)
    }

    /// Decides the notation once the letters have been judged. A title or a comment may overrule plain numbers.
    pub(crate) fn settled(&self, by_letters: Notation, clues: Clues<'_>, separation: Separation) -> Result<Notation> {
        let Clues { style, values, evidence } = clues;
        let are_plain = style.is_none() && by_letters == Notation::Numbers;
        let notation = if are_plain { self.by_digits(separation, values, evidence) } else { Ok(by_letters) };
        let has_tens =
            self.has_tens && notation.as_ref().map_or(self.largest_digit > 1, |found| *found == Notation::Numbers);
        let has_generator =
            |is_named| values.extension_field().is_some() || is_named && values.domain.field().is_some();
        for hint in evidence.mentions().iter().filter(|_| are_plain) {
            let doubt =
                |kind: &str, flag| two_notations("", &format!("{kind}, as {hint} hints, or not"), flag, "numbers");
            return Err(match hint.meaning {
                Meaning::Hex if has_tens && takes_hex(values) => doubt("hexadecimal", "hex"),
                Meaning::Exponents { of_generator } if has_generator(of_generator) => {
                    doubt("a logarithm", "logarithms")
                }
                Meaning::Octal if has_tens && self.largest_digit < 8 => Error::input(format!(
                    "{hint} hints at octal; if so write 0o before each entry, and else remove that"
                )),
                _ => continue,
            });
        }
        let notation = notation?;
        evidence.note(match &notation {
            Notation::Numbers => return Ok(notation),
            Notation::Packed => "each digit is an entry".into(),
            Notation::Hex => "the entries are hexadecimal".into(),
            Notation::Logarithms(_, base) => format!("the entries are exponents of the element {base}"),
            Notation::Polynomials(generator) => format!("{} is the root of the modulus", quoted(&generator.name)),
        });
        Ok(notation)
    }

    /// What the flag says, or else the words that have letters.
    pub(crate) fn by_letters(&self, style: Option<EntryStyle>, values: &Values) -> Result<Notation> {
        let generator =
            |is_certain| Generator::of(&self.names, values.extension_field()?, is_certain).map(Notation::Polynomials);
        let may_be_hex = takes_hex(values) && !self.has_other_than_hex;
        Ok(match (style, generator(self.has_arithmetic), self.hex_words.first()) {
            (Some(EntryStyle::Numbers), ..) => Notation::Numbers,
            (Some(EntryStyle::Packed), ..) => Notation::Packed,
            (Some(EntryStyle::Hex), ..) => Notation::Hex,
            (Some(EntryStyle::Logarithms), ..) => logarithms(values)?,
            (Some(EntryStyle::Polynomials), ..) if values.extension_field().is_none() => {
                return refuse(message!(
                    "polynomials are entries of an extension field; name one with {}",
                    Setting::Field
                ));
            }
            (Some(EntryStyle::Polynomials), ..) => generator(true).unwrap_or_default(),
            (None, Some(_), Some(word)) if may_be_hex && word.len() == 1 && self.hex_words.len() == 1 => {
                return Err(two_notations(word, "a hexadecimal digit, or a root of the modulus", "hex", "polynomials"));
            }
            (None, _, Some(_)) if may_be_hex => Notation::Hex,
            (None, Some(polynomials), _) => polynomials,
            (None, None, _) => match &self.hex_or_number {
                Some(word) if may_be_hex && self.word_lengths != Shared::None => {
                    return Err(two_notations(word, "hexadecimal, or a number with an exponent", "hex", "numbers"));
                }
                _ => Notation::Numbers,
            },
        })
    }

    /// Whether runs of digits are numbers or rows.
    fn by_digits(&self, separation: Separation, values: &Values, evidence: &Evidence) -> Result<Notation> {
        if self.has_other_than_digits || !self.has_run {
            return Ok(Notation::Numbers);
        }
        let small_order = values.order().filter(|&order| order <= 10);
        let are_elements = small_order.is_some_and(|order| u128::from(self.largest_digit) < order);
        let are_bits = self.largest_digit <= 1;
        let is_column = self.most_in_row == 1 || separation == Separation::Bars;
        let is_even = self.row_lengths != Shared::None;
        // That of decimal numbers having only such digits by accident.
        let chance = (small_order.unwrap_or(10) as f64 / 10.0).powi(self.digits.min(1000) as i32);
        let example = self.padded.as_deref();
        let doubt =
            || Err(two_notations(example.unwrap_or(""), "a row of packed digits, or a number", "packed", "numbers"));
        let packed = || {
            if matches!(separation, Separation::Brackets | Separation::Commas) { doubt() } else { Ok(Notation::Packed) }
        };
        let are_alike = self.word_lengths != Shared::None;
        let starts_with_bits = is_column && self.largest_in_first_row <= 1 && separation == Separation::Blanks;
        let bits_of_element = values.extension_field().and(small_order).filter(|&order| order != 9).map(u128::ilog2);
        match example {
            _ if small_order == Some(2) && (are_bits || starts_with_bits && are_alike) => packed(),
            Some(word) if takes_hex(values) && self.has_tens && are_alike && !(are_bits && word.len() > 2) => {
                Err(two_notations(word, "hexadecimal or decimal, like the other entries", "hex", "numbers"))
            }
            Some(word) if are_bits && !is_column && are_alike && bits_of_element == Some(word.len() as u32) => {
                let cure = message!("give {}, or write 0b before each element", Setting::Entries.to("packed"));
                refuse(message!("{} could be packed digits, or one element in binary; {}", quoted(word), cure))
            }
            Some(_) if is_even && are_elements => packed(),
            Some(_) if is_even && (is_column || are_bits && self.has_tens) => doubt(),
            None if is_even && are_bits && separation == Separation::Quotes => doubt(),
            None if is_even && are_elements && separation != Separation::Commas => match is_column {
                _ if values.extension_field().is_some() => packed(),
                true if chance < 1e-6 => packed(),
                true if self.digits > 2 && separation != Separation::Brackets => doubt(),
                false if chance < 1e-3 && !self.has_lone_digit => doubt(),
                _ => Ok(Notation::Numbers),
            },
            None if is_even && is_column && are_bits && self.digits >= 12 && separation != Separation::Commas => {
                evidence.warn(message!(
                    "its runs of 0 and 1 are read as numbers; if they are rows, give {}",
                    Setting::Entries.to("packed")
                ));
                Ok(Notation::Numbers)
            }
            _ => Ok(Notation::Numbers),
        }
    }
}

/// Whether bare hexadecimal is a usual way to write the elements.
pub(crate) fn takes_hex(values: &Values) -> bool {
    values.extension_field().is_some_and(|field| field.characteristic() == 2 && field.order() > 10)
}

pub(crate) fn two_notations(word: &str, readings: &str, first: &str, second: &str) -> Error {
    let word = if word.is_empty() { "an entry".into() } else { quoted(word) };
    Error::input(message!(
        "{word} could be {readings}; say which with {} or {}",
        Setting::Entries.to(first),
        Setting::Entries.to(second)
    ))
}
