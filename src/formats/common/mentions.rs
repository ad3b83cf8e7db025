//! The ways in which titles and comments name a field.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

use super::{compile, flattened, residues};
use crate::domain::{FieldSpec, Ring};

/// What a phrase says.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    /// The field or ring, beyond doubt.
    Domain(FieldSpec),
    /// Q or R. Their entries mean the same modulo a prime, so anything else overrules this.
    Numbers(Ring),
    /// Perhaps the field, as in `q = 7`.
    Hint(FieldSpec),
    /// The modulus of an extension field.
    Modulus(String),
    /// The entries are written so.
    Hex,
    Octal,
    /// Over a prime field, the exponents of a sieve are the entries themselves.
    Exponents {
        of_generator: bool,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Mention {
    pub(crate) line: u64,
    pub(crate) phrase: String,
    pub(crate) meaning: Meaning,
}

type Interpret = fn(&str) -> Option<Meaning>;

/// `7`, `2^8`, `2^31-1` or `2^64-2^32+1`, in a group of its own.
const ORDER: &str = r"((?:\d+\*)?\d+ ?\^ ?\d+(?: ?[-+] ?(?:\d+\*)?\d+\^\d+)*(?: ?[-+] ?\d+\b)?|\d+)";
const OPEN: &str = r"[ _(\[]*";
const POLYNOMIAL: &str = r"(0x[0-9a-f]+|SUM|\d+ ?\+ ?[a-z](?:\^\d+)?(?: ?\+ ?[a-z]\^\d+)+|\d{2,})";
const SUM: &str = r"(?:\d+ ?\*? ?)?LETTER\^\d+(?: ?[-+] ?TERM)+";
const TERM: &str = r"(?:(?:\d+ ?\*? ?)?LETTER(?:\^\d+)?|\d+)";
const LETTER: &str = r"(?:alpha|omega|[αβω]|[a-z]\b)";
/// What the patterns abbreviate. Each may use those after it.
const PARTS: [(&str, &str); 6] =
    [("ORDER", ORDER), ("OPEN", OPEN), ("POLYNOMIAL", POLYNOMIAL), ("SUM", SUM), ("TERM", TERM), ("LETTER", LETTER)];

/// Lower-case patterns. Of those that match at one place, the first counts.
const PHRASES: [(&str, Interpret); 24] = [
    (
        r"\b(?:primitive|irreducible|field|reduction|defining|conway)[ _]?poly(?:nomial)?\W{0,4}(?:is |[a-z]\(x\) ?= ?)?POLYNOMIAL",
        modulus,
    ),
    (r"(?:\bgf|\bf)OPEN(\d+\)?\[[a-z]\] ?/ ?[(<]SUM)", quotient),
    (r"(?:\b(?:modulus|modulo|mod|with|using|defined by|root of)\W{0,4}|\) ?/ ?\(?)(0x[0-9a-f]+|SUM)", modulus),
    (r"(?:\bpoly|^\W*(?:prim_?poly|polynomial|irreducible))\W{0,4}POLYNOMIAL", modulus),
    (r"(LETTER\^\d+(?: ?[-+] ?TERM)* ?= ?-?TERM(?: ?[-+] ?TERM)*)", relation),
    (r"\b(aes|rijndael)\b", |_| Some(Meaning::Modulus("0x11b".into()))),
    (r"\b(?:gf|finitefield|galoisfield|z ?= ?z)OPEN(\d+ ?, ?\d+) ?\)", field),
    (r"(?:\b(?:gf|finitefield|galoisfield)|\bz ?= ?z|𝔽|mathbb ?f|\b(?:over|in|field) f)OPENORDER", field),
    (r"\bfield(?: in \w+)?(?: of (?:size|order)| with|\W{0,2}[:=]\W{0,2}| ) ?ORDER(?:[^x\d]|$)", field),
    (r"\bp?mod(?:ulo|ulus)? ?(\d{1,3}(?:,\d{3})+)\b", |text| ring_of_residues(&text.replace(',', ""))),
    (r"\bp?mod(?:ulo|ulus)?[ .:=\x22']{0,4}(?:[a-z] ?= ?)?ORDER", ring_of_residues),
    (
        r"(?:\bzz? ?/|ℤ ?/?|mathbb ?z ?/?|\b(?:over|in) z|\b(?:zmod|integers|integermodring) ?\()OPENORDER",
        ring_of_residues,
    ),
    (
        r"\b(zz|qq|(?:over|in) (?:the )?(?:integers|rationals)|over (?:mathbb ?)?[zq]|integer ring|rational field)\b",
        |_| Some(Meaning::Numbers(Ring::Rationals)),
    ),
    (r"over (ℤ|ℚ)", |_| Some(Meaning::Numbers(Ring::Rationals))),
    (r"\b(rr|rdf|over (?:the )?reals|over (?:mathbb ?)?r|real (?:double )?field)\b", |_| {
        Some(Meaning::Numbers(Ring::Reals(None)))
    }),
    (r"\b(?:q|p|prime|char|characteristic|field[ _]?(?:size|order))[\x22']? ?[=:] ?ORDER(?:[^\d.e]|\.?$|\. )", hint),
    (r"\bcharacteristic ORDER", hint),
    (r"\[\d+ ?, ?\d+(?: ?, ?\d+)?\]\]?_ORDER", hint),
    (r"\b(ternary)\b", |_| hint("3")),
    (r"\b(quaternary)\b", |_| hint("4")),
    (r"\b(hex)(?:adecimal)?\b", |_| Some(Meaning::Hex)),
    (r"\b(octal)\b", |_| Some(Meaning::Octal)),
    (
        r"(\b(?:exponents?|logs?|logarithms?) (?:of|to) (?:base |the |a )*(?:alpha|omega|[αβω]|primitive|generator)|-1 (?:means|denotes|stands for|for) (?:0|zero))",
        |_| Some(Meaning::Exponents { of_generator: true }),
    ),
    (
        r"\b(exponents?|logarithms?|logs|log (?:table|form)|(?:are|as) powers?|power (?:form|notation|representation))\b",
        |_| Some(Meaning::Exponents { of_generator: false }),
    ),
];

/// Every phrase has one of these. Most titles have none, and are spared the patterns.
const CLUES: &str = "poly|mod|aes|rijndael|gf|field|=|:|𝔽|mathbb|over|in f|in z|z/|z /|ℤ|zz|qq|integer|rational|rr|rdf|char\
    |ternary|quaternary|with|using|defined|root|]_|]/|hex|octal|exponent|log|power|irreducible|-1 ";

fn order(text: &str) -> Option<FieldSpec> {
    FieldSpec::parse(Some(&text.replace(',', "^")), None).ok()
}

fn field(text: &str) -> Option<Meaning> {
    order(text).map(Meaning::Domain)
}

fn hint(text: &str) -> Option<Meaning> {
    order(text).map(Meaning::Hint)
}

fn ring_of_residues(text: &str) -> Option<Meaning> {
    residues(text).ok().map(Meaning::Domain)
}

fn in_x(polynomial: &str) -> String {
    polynomial.replace("alpha", "x").replace("omega", "x").replace(char::is_alphabetic, "x")
}

fn modulus(text: &str) -> Option<Meaning> {
    Some(Meaning::Modulus(if text.starts_with("0x") { text.into() } else { in_x(text) }))
}

/// `a^3 = a + 1` gives the modulus once its right side has moved to the left.
fn relation(text: &str) -> Option<Meaning> {
    let (left, right) = text.split_once('=')?;
    let signed = format!("+{}", right.replace(' ', "")).replace("+-", "-");
    let negated: String = signed.replace('+', "~").replace('-', "+").replace('~', "-");
    modulus(&format!("{}{}", left.trim(), if negated == "-0" { "" } else { &negated }))
}

/// `GF(2)[x]/(x^4+x+1)`, from its first digit.
fn quotient(text: &str) -> Option<Meaning> {
    let prime = text.split([')', '[']).next()?;
    let polynomial = in_x(text.rsplit(['(', '<']).next()?);
    let degree = polynomial.split('^').nth(1)?.split(|letter: char| !letter.is_ascii_digit()).next()?;
    FieldSpec::parse(Some(&format!("{prime}^{degree}")), Some(&polynomial)).ok().map(Meaning::Domain)
}

/// Removes the exponents that give the size of a matrix or a vector, and not the degree of a field.
fn without_dimensions(line: &str) -> Cow<'_, str> {
    static DIMENSIONS: LazyLock<Regex> =
        LazyLock::new(|| compile(r"\^[{(]?\d+ ?(?:x|×|\\times) ?\d+|(mathbb ?\{?[fz]\}?_(?:\d|\{\d+\}))\^\{?\d+"));
    if line.contains('^') { DIMENSIONS.replace_all(line, "$1 ") } else { line.into() }
}

/// Lower case, without the markup of LaTeX, and with raised and lowered digits on the line.
fn plain(line: &str) -> String {
    let plain =
        flattened(&without_dimensions(&line.to_lowercase())).replace(['{', '}', '$'], "").replace(['\\', '\t'], " ");
    plain.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The start of a long line is enough, since words stand before a row's entries and not among them.
pub(crate) fn mentions_in(number: u64, line: &str) -> Vec<Mention> {
    const MOST_LETTERS: usize = 400;
    static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
        let expanded = |text: &str| PARTS.iter().fold(text.to_owned(), |text, (name, part)| text.replace(name, part));
        PHRASES.iter().map(|(phrase, _)| compile(&expanded(phrase))).collect()
    });
    // An exponent is the only letter in most lines.
    if !line.bytes().any(|byte| byte > b'9' && !b"eE;|[]".contains(&byte)) {
        return Vec::new();
    }
    let middle = MOST_LETTERS..line.chars().count().saturating_sub(MOST_LETTERS);
    let ends = line.chars().enumerate().filter(|(place, _)| !middle.contains(place) || *place == middle.start);
    let text =
        plain(&ends.map(|(place, letter)| if middle.contains(&place) { ';' } else { letter }).collect::<String>());
    if !CLUES.split('|').any(|clue| text.contains(clue)) {
        return Vec::new();
    }
    let mut found: Vec<(std::ops::Range<usize>, Mention)> = Vec::new();
    for (pattern, (_, interpret)) in PATTERNS.iter().zip(PHRASES) {
        let mention = |groups: Captures<'_>| {
            let (whole, argument) = groups.get(0).zip(groups.get(1))?;
            let phrase = text[whole.start()..argument.end()].trim().to_owned()
                + if whole.as_str().contains('(') && text[argument.end()..].starts_with(')') { ")" } else { "" };
            let meaning = interpret(argument.as_str())?;
            Some((whole.start()..argument.end(), Mention { line: number, phrase, meaning }))
        };
        for (span, mention) in pattern.captures_iter(&text).filter_map(mention) {
            if found.iter().all(|(known, _)| known.end <= span.start || span.end <= known.start) {
                found.push((span, mention));
            }
        }
    }
    found.into_iter().map(|(_, mention)| mention).collect()
}
