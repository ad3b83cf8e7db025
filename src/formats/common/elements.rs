//! Elements that name their field: GAP's `Z(25)^6`, `0*Z(3)` and `Z(2,20)+Z(2,20)^3`, and PARI's `Mod(3, 7)`.
//!
//! Z(q) is the root of the Conway polynomial, and Z(p^d) is a power of Z(p^k) whenever d divides k.

use std::collections::HashMap;

use super::{Evidence, Values, prime_field, refuse, residues};
use crate::domain::{Field, FieldSpec};
use crate::error::{Error, Result, Setting, message, quoted};

/// Z(p^degree)^exponent as those three numbers, in the smallest field that holds it. `None` for an integer.
fn parse_power(text: &str) -> Result<Option<(u64, u32, u64)>> {
    let Some((function, rest)) = text.split_once('(') else { return Ok(None) };
    let malformed = || Error::input(format!("{} is not an element as GAP writes them, such as Z(25)^6", quoted(text)));
    let (order, power) = rest.rsplit_once(')').ok_or_else(malformed)?;
    let exponent = match (function, power.strip_prefix('^')) {
        ("Z", Some(exponent)) => exponent.parse::<i128>().map_err(|_| malformed())?,
        ("Z" | "One", None) if power.is_empty() => i128::from(function == "Z"),
        _ => return Err(malformed()),
    };
    let (prime, degree) = FieldSpec::parse(Some(&order.replace(',', "^")), None)?.order().ok_or_else(malformed)?;
    let group = |degree: u32| u128::from(prime).pow(degree) - 1;
    let exponent = exponent.rem_euclid(group(degree) as i128) as u128;
    let holds = |sub: &u32| degree.is_multiple_of(*sub) && exponent.is_multiple_of(group(degree) / group(*sub));
    let least = (1..degree).find(holds).unwrap_or(degree);
    Ok(Some((prime, least, (exponent / (group(degree) / group(least))) as u64)))
}

/// The value and the modulus in `ZmodpZObj( 3, 65537 )`, `ZmodnZObj( 3, 6 )` or PARI's `Mod(3, 7)`.
fn as_residue(word: &str) -> Option<(&str, &str)> {
    let call = ["ZmodpZObj(", "ZmodnZObj(", "Mod("].iter().find_map(|name| word.strip_prefix(name))?;
    call.strip_suffix(')')?.split_once(',').map(|(value, modulus)| (value.trim(), modulus.trim()))
}

/// The terms of a sum, each as its factors.
fn parse(word: &str) -> Result<Vec<Vec<String>>> {
    let plain: String = word.split_whitespace().collect();
    let residue = as_residue(&plain);
    residue.map(|(_, modulus)| prime_field(modulus)).transpose()?;
    let plain = residue.map_or_else(|| plain.replace("-Z", "+-1*Z"), |(value, prime)| format!("{value}*Z({prime})^0"));
    Ok(plain.trim_start_matches('+').split('+').map(|term| term.split('*').map(String::from).collect()).collect())
}

fn evaluate(word: &str, field: Field, generator: u64) -> Result<u64> {
    let integers = Values::new(Some(Field::any(field.characteristic(), 1)));
    let times = |product: u64, factor: &String| {
        let Some((prime, degree, exponent)) = parse_power(factor)? else {
            return Ok(field.mul(product, integers.of_word(factor.as_bytes())?));
        };
        let root = field.pow(generator, field.largest() / (u128::from(prime).pow(degree) - 1) as u64);
        Ok::<_, Error>(field.mul(product, field.pow(root, exponent)))
    };
    parse(word)?.iter().try_fold(0, |sum, term| Ok(field.add(sum, term.iter().try_fold(1, times)?)))
}

type Evaluator<'a> = Box<dyn FnMut(&[u8]) -> Result<u64> + 'a>;

/// What the elements seen so far lie in.
#[derive(Default)]
pub(crate) struct Elements {
    /// The characteristic and the degree of the smallest field that holds them.
    span: Option<(u64, u32)>,
    /// That of Z/n, if n is no prime.
    modulus: Option<String>,
    is_pari: bool,
}

impl Elements {
    /// Takes a word into account. `None` if it is in no such notation.
    pub(crate) fn see(&mut self, word: &[u8]) -> Result<Option<()>> {
        if !word.contains(&b'Z') && !word.starts_with(b"One(") && !word.starts_with(b"Mod(") {
            return Ok(None);
        }
        let word = &*String::from_utf8_lossy(word);
        self.is_pari |= word.starts_with("Mod(");
        if let Some((_, own)) = as_residue(word).filter(|(_, modulus)| prime_field(modulus).is_err()) {
            let is_same = *self.modulus.get_or_insert_with(|| own.into()) == own;
            return if is_same {
                Ok(Some(()))
            } else {
                refuse("this element has another modulus than the first; use one")
            };
        }
        for term in parse(word)? {
            for factor in &term {
                let Some((prime, own, _)) = parse_power(factor)? else { continue };
                let own = if term.iter().any(|factor| factor == "0") { 1 } else { own };
                let (first, known) = self.span.unwrap_or((prime, own));
                self.span =
                    match (1..=64).find(|degree: &u32| degree.is_multiple_of(known) && degree.is_multiple_of(own)) {
                        _ if first != prime => {
                            return refuse(format!("elements of characteristic {first} and {prime} are mixed"));
                        }
                        None => return refuse("the entries need a field of more than 2^64 elements"),
                        Some(degree) => Some((prime, degree)),
                    };
            }
        }
        Ok(self.span.map(drop))
    }

    pub(crate) fn are_gap(&self) -> bool {
        self.span.is_some() && !self.is_pari
    }

    /// A flag, or else the code around the elements, may name a Conway extension of their field.
    pub(crate) fn declare(
        &mut self,
        code: &FieldSpec,
        flag: &FieldSpec,
        factor: Option<&str>,
        evidence: &Evidence,
    ) -> Result<()> {
        factor.map(|factor| self.see(factor.as_bytes())).transpose()?;
        self.modulus.as_ref().map(|modulus| evidence.declare_by_elements(residues(modulus)?)).transpose()?;
        let Some((prime, degree)) = self.span else {
            return evidence.declare(code.clone(), "the code around the brackets");
        };
        let own: Field = format!("{prime}^{degree}").parse()?;
        let named =
            [flag, code, &evidence.declared()].into_iter().find(|field| field.is_named()).map(FieldSpec::resolve);
        let field = named.transpose()?.flatten().unwrap_or(own);
        if field.characteristic() != prime || !field.degree().is_multiple_of(degree) || !field.is_conway() {
            let (own, field) = (own.full_name(), field.full_name());
            return refuse(format!(
                "its entries lie in {own}, of which {field} is no extension under Conway's modulus"
            ));
        }
        evidence.declare_by_elements(field.into())
    }

    /// Reads words as elements times `factor`, if any word was such.
    pub(crate) fn evaluator<'a>(&self, values: &'a Values, factor: Option<&str>) -> Result<Option<Evaluator<'a>>> {
        if self.modulus.is_some() && factor.is_some() {
            return refuse(message!(
                "a factor modulo a composite number is not understood; give {} in its place",
                Setting::Mod
            ));
        } else if self.span.is_none() {
            let value = |word: &[u8]| {
                values.of_word(str::from_utf8(word).ok().and_then(as_residue).map_or(word, |own| own.0.as_bytes()))
            };
            return Ok(self.modulus.is_some().then(|| Box::new(value) as Evaluator<'a>));
        }
        let field = values.require_field("an element of GAP")?;
        let (generator, mut known) = (field.generator(), HashMap::new());
        let scale = factor.map_or(Ok(1), |factor| evaluate(factor, field, generator))?;
        Ok(Some(Box::new(move |word| {
            let evaluated =
                || evaluate(&String::from_utf8_lossy(word), field, generator).map(|value| field.mul(scale, value));
            let value = known.get(word).copied().map_or_else(evaluated, Ok)?;
            if known.len() < 1 << 12 && word.len() < 32 && !known.contains_key(word) {
                known.insert(word.to_vec(), value);
            }
            Ok(value)
        })))
    }
}
