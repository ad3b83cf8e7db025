//! The code around a matrix in brackets. What is not known to leave the entries as they are is refused.

use super::tokens::{Margins, is_julia_type};
use crate::domain::{FieldSpec, Ring};
use crate::error::{Result, Setting, message};
use crate::formats::common::{could_change_it, is_among, merged, numbers_in, pattern, refuse, residues};

/// Functions of NumPy, SciPy, PyTorch, MATLAB and Rust's ndarray that keep the entries.
const ARRAYS: &str = "array asarray tensor csr_matrix csr_array logical double arr2";
/// Those of Sage, Magma, GAP, SymPy, python-flint and others, which turn an integer into an element by reducing it.
const MATRICES: &str = "matrix mat immutablematrix matrixspace kmatrixspace rmatrixspace matrixalgebra matrixring gl sl \
    mod nmod_mat fmpz_mat fmpq_mat fmpz_mod_mat mutabledensematrix immutabledensematrix domainmatrix";
const RATIONALS: &str = "QQ Rationals RationalField ZZ Integers IntegerRing fmpz_mat fmpq_mat";
/// The moduli that MATLAB's and Octave's `gf` takes for GF(2) to GF(2^16). Several are not Conway's.
const MODULI_OF_GF: [u32; 16] = [3, 7, 11, 19, 37, 67, 137, 285, 529, 1033, 2053, 4179, 8219, 17475, 32771, 69643];

#[derive(Default)]
pub(super) struct Surroundings {
    pub(super) field: FieldSpec,
    /// What a word such as `QQ` says. Its entries mean the same modulo a prime, so a flag may overrule it.
    pub(super) likely_ring: Option<Ring>,
    /// The numbers in a call such as `matrix(GF(2), 2, 3, [...])`.
    pub(super) shape: Vec<usize>,
    /// Whether that number counts the columns, if there is only one. Sage and Magma differ on `Matrix(3, [...])`.
    pub(super) is_width: Option<bool>,
    /// Whether a shape may be declared in some way that is not understood, as in `m[N][N] = {...}`.
    pub(super) hints_at_shape: bool,
    /// A scalar such as GAP's `Z(5)`, on either side.
    pub(super) factor: Option<String>,
    /// Whether the code would read an integer modulo the characteristic, and not as the number of an element.
    pub(super) reduces_integers: bool,
    pub(super) is_transposed: bool,
    /// `None` if there is no code, so that a program has printed it.
    pub(super) language: Option<Language>,
}

/// What a prompt or a declaration shows, where the same brackets mean different things.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Matlab,
    Julia,
    Gap,
    Rust,
    SymPy,
    Other,
}

/// Patterns for the statement up to its first bracket.
const LANGUAGES: [(&str, Language); 6] = [
    (r"^julia>|\b(Bool|U?Int\d*|BigInt|Float\d+|Rational\{\w+\})$", Language::Julia),
    (r"^(>>|octave:\d+>)([^>]|$)", Language::Matlab),
    (r"^gap>|:=", Language::Gap),
    (r"^\s*(let|(pub |const |static )+\w+:) |vec!$", Language::Rust),
    (r"^>>> (\w+ ?= ?)?Matrix\($|\b(sympy|sp)\.Matrix\($", Language::SymPy),
    (r"[=(]", Language::Other),
];

/// The field of the last `GF(…)` or `Zmod(…)`, and the text without that and without blanks.
fn take_field(text: &str) -> Result<(FieldSpec, String)> {
    const CALL: &str = concat!(
        r"^(.*)(?:(GF|FiniteField|GaloisField)|Zmod|Integers|IntegerRing|IntegerModRing|ResidueClassRing)",
        r"\((\d[^,)]*(?:,\d[^,)]*)*)([^)]*)\)(.*)$"
    );
    let text: String = text.split_whitespace().collect();
    let text = pattern(r"(Integers|IntegerRing|Rationals|RationalField)\(\)").replace_all(&text, "");
    // Magma and GAP write GF(2,8); Sage puts the generator's name there.
    let call = pattern(CALL).captures(&text);
    let Some(call) = call else { return Ok((FieldSpec::default(), text.into_owned())) };
    if call[4].contains("modulus") || call[4].contains("poly") || call[1].ends_with("ext<") {
        return refuse(message!(
            "a modulus in GF(…) or ext<…> is not understood; remove that, and give {} and {}",
            Setting::Field,
            Setting::Poly
        ));
    }
    let order = call[3].replace(',', "^");
    let field = if call.get(2).is_some() { FieldSpec::parse(Some(&order), None) } else { residues(&order) };
    Ok((field?, format!("{}{}", &call[1], &call[5])))
}

/// A product of elements. In a sum, only the nearest term would multiply the matrix.
fn is_scalar(text: &str) -> bool {
    ["Z(", "One(", "Mod(", "ZmodpZObj("].iter().any(|start| text.starts_with(start))
        && !text.replace("^-", "^").contains(['+', '-'])
}

fn is_type(name: &str) -> bool {
    is_among(
        name.trim_matches(['\'', '"']).trim_start_matches("np.").trim_end_matches(char::is_numeric),
        "int uint bool",
    )
}

/// The text without comments, and where its last statement and the value in that begin. A statement starts on a line
/// that begins outside parentheses and continues no assignment, and its value after the last assignment there.
fn statements(before: &str) -> (String, usize, usize) {
    let code = pattern(r"(?m)^[ \t]*(%|//|/\*|\(\*).*\n").replace_all(before, "");
    let mut code = pattern(r"[ \t]*\n").replace_all(&code, "\n").into_owned();
    let unfinished = pattern(r"(?m)^(.*=.*?)(?:\\|\.\.\.|([*+^@-]))\n|^(.*\] =)\n");
    while unfinished.is_match(&code) {
        code = unfinished.replace_all(&code, "$1$2$3 ").into_owned();
    }
    let (mut depth, mut statement, mut value) = (0, 0, 0);
    for (place, letter) in code.char_indices() {
        // `-=` and `==` assign no value that follows them.
        let is_operator = || code[..place].ends_with(['=', '+', '-', '*', '^', '@', '~', '!', '<']);
        match letter {
            '(' | ')' => depth = (depth + if letter == '(' { 1 } else { -1 }).max(0),
            '\n' if depth == 0 => (statement, value) = (place + 1, place + 1),
            '=' | ':' if depth == 0 && !is_operator() => value = place + 1,
            _ => {}
        }
    }
    (code, statement, value)
}

impl Surroundings {
    /// `universe` is the ring in Magma's `[R | …]`.
    pub(super) fn of(margins: &Margins, universe: &str) -> Result<Self> {
        let mut found = Self { is_width: Some(false), ..Self::default() };
        if margins.before.trim().is_empty() && margins.after.is_empty() && universe.is_empty() {
            return Ok(found);
        }
        let (before, statement, value) = statements(&margins.before);
        let code = before[statement..].trim();
        found.language = LANGUAGES.iter().find(|(marks, _)| pattern(marks).is_match(code)).map(|known| known.1);
        found.hints_at_shape = code.contains("][") || pattern(r#""(rows|shape|cols)""#).is_match(&before);
        // C fills what is left out with zeros, so the sides of a declaration are held against the entries.
        let of_c = numbers_in(r"\[(\d+)\]\[(\d+)\]", code).filter(|_| margins.bracket == b'{');
        let of_rust = numbers_in(r"; ?(\d+)\]; ?(\d+)\] *=", code).map(|[cols, rows]| [rows, cols]);
        found.shape.extend(of_c.or(of_rust).into_iter().flatten().map(|side| side as usize));
        let call: String = before[value..].split_whitespace().collect();
        let is_magma = !universe.is_empty() || call.ends_with('\\') || before[..value].ends_with(":=");
        let call = pattern(r"^(gap>|julia>|>|return)+|(MatrixForm\[|vec!|[\\&]+)$").replace_all(&call, "");
        found.factor = call.strip_suffix('*').filter(|scalar| is_scalar(scalar)).map(String::from);
        let call = if is_julia_type(&call) || found.factor.is_some() { "" } else { &*call };
        let in_call = found.read_call(call)?;
        found.is_width = found.is_width.or((is_magma || code.starts_with("sage:")).then_some(is_magma));
        found.reduces_integers |= !universe.is_empty();
        let mut words = [call, &margins.after, universe].into_iter().flat_map(|text| text.split(['(', ')', ',']));
        let ring = |word| {
            is_among(word, "RR RDF")
                .then_some(Ring::Reals(None))
                .or(is_among(word, RATIONALS).then_some(Ring::Rationals))
        };
        found.likely_ring = words.find_map(ring);
        // A file for GAP's ReadAsFunction ends like this.
        let assigned = before[statement..value].trim_end_matches([':', '=', ' ']).trim();
        let after = margins.after.strip_suffix(&format!(";return{assigned};")).unwrap_or(&margins.after);
        let in_tail = found.read_tail(after, call).map_err(|error| error.at_line(margins.after_line))?;
        let field = merged(&merged(&in_call, &take_field(universe)?.0)?, &in_tail)?;
        Ok(Self { field: if field.is_named() { field } else { take_field(&before[..value])?.0 }, ..found })
    }

    /// Takes in `nrows=2` or `ncols=3`, if that is what it is and the shape has room for it.
    fn read_side(&mut self, key: &str, length: &str) -> bool {
        let has_room = is_among(key, "nrows ncols") && self.shape.len() <= usize::from(key == "ncols");
        let Some(length) = length.parse().ok().filter(|_| has_room) else { return false };
        self.shape.push(length);
        self.is_width.replace(key == "ncols");
        true
    }

    fn read_call(&mut self, call: &str) -> Result<FieldSpec> {
        // galois writes its class before the array: GF(np.array(...)).
        let (mut field, rest) = take_field(call)?;
        let mut constructor = String::new();
        for part in rest.replace(")(", ",").replace(")!", ",").split_inclusive(['(', ',']) {
            let (word, is_name) = (part.trim_end_matches(['(', ',']), part.ends_with('('));
            let name = word.rsplit('.').next().unwrap_or(word).to_lowercase();
            let is_plain = word.chars().all(|letter| letter.is_ascii_alphanumeric() || "._".contains(letter));
            // SciPy takes a tuple for the parts of a sparse matrix.
            let is_tuple = name.is_empty() && !rest.contains("csr_");
            let keeps_entries = is_tuple || name.starts_with("gf") || is_among(&name, ARRAYS) || is_type(&name);
            match word.split_once('=') {
                None if is_plain && is_name && is_among(&name, MATRICES) => constructor = word.into(),
                None if is_plain && is_name && keeps_entries => {}
                None if is_plain && !is_name => self.shape.extend(word.parse::<usize>()),
                Some((key, value))
                    if self.read_side(key, value) || is_among(key, "entries data") && value.is_empty() => {}
                None if !field.is_named() && word.starts_with("ZZ/") => field = residues(&word[3..])?,
                _ => return Err(could_change_it(call, "before")),
            }
        }
        self.reduces_integers = !constructor.is_empty() && !constructor.contains('.') && !call.starts_with("GF(");
        match (constructor.as_str(), &self.shape[..]) {
            ("Matrix", [_]) if !call.contains('=') => self.is_width = None,
            // Here the last number is the order of the field.
            ("GL" | "SL", [_, _]) | ("ImmutableMatrix", [_]) if !field.is_named() => {
                field = FieldSpec::parse(self.shape.pop().map(|order| order.to_string()).as_deref(), None)?;
            }
            _ => {}
        }
        Ok(field)
    }

    fn read_tail(&mut self, whole: &str, call: &str) -> Result<FieldSpec> {
        // MATLAB, Julia and PARI transpose with a mark after the bracket, or after the call.
        let after = &*pattern(r"^(?:\.?'|~),?|(\))(?:\.?'|~);?$").replace(whole, "$1");
        self.is_transposed = after != whole;
        // These calls have the field last. The comma before it has gone with the brackets.
        const LAST: &str = r"^(?:gf\(\|(\d+)(?:,(\d+))?|(?:\w+\.)?(?:[Mm]od|nmod_mat|fmpz_mod_mat)\([\d,]*\|(?:fmpz_mod_ctx\()?([\d^*+-]+)\)?|DomainMatrix\(\|\(\d+,\d+\),(?:ZZ|QQ|GF\((\d+)\)))\);?$";
        if let Some(parts) = pattern(LAST).captures(&format!("{call}|{after}")) {
            let [degree, modulus, size, prime] = [1, 2, 3, 4].map(|part| parts.get(part).map(|part| part.as_str()));
            let Some(degree) = degree else { return size.or(prime).map_or(Ok(FieldSpec::default()), residues) };
            let usual = (1..)
                .zip(MODULI_OF_GF)
                .find(|(known, _)| degree.parse() == Ok(*known))
                .map(|usual| usual.1.to_string());
            return FieldSpec::parse(
                Some(&format!("2^{degree}")),
                modulus.or(usual.as_deref()).filter(|_| degree != "1"),
            );
        } else if let Some(scalar) = after.strip_prefix('*').filter(|scalar| is_scalar(scalar) && self.factor.is_none())
        {
            let scalar = scalar.trim_end_matches(';');
            let closes_call = scalar.matches(')').count() > scalar.matches('(').count();
            self.factor = Some(scalar.strip_suffix(')').filter(|_| closes_call).unwrap_or(scalar).into());
            return Ok(FieldSpec::default());
        }
        const ENDING: &str =
            r#"^(.*?)(?:\.astype\(['"]?(?:np\.)?(?:u?int|bool)\d*['"]?\))?(?:(?:%|mod)(\d+))?[;:]*(?://MatrixForm)?$"#;
        let parts = pattern(ENDING).captures(after).filter(|parts| parts.get(2).is_none() || self.factor.is_none());
        let Some(parts) = parts else { return Err(could_change_it(whole, "after")) };
        let mut field = parts.get(2).map_or(Ok(FieldSpec::default()), |modulus| residues(modulus.as_str()))?;
        let rest = parts[1].trim_matches([')', '}', ']', ';', ',']);
        for argument in rest.split(',').filter(|argument| !argument.is_empty()) {
            let value = argument.rsplit('=').next().unwrap_or_default().trim_end_matches(')');
            match argument.split_once('=') {
                // NumPy's order is that of memory, and galois's that of the field.
                Some(("order", "'C'" | "'F'" | "\"C\"" | "\"F\"")) => {}
                Some(("order", order)) if !field.is_named() => field = FieldSpec::parse(Some(order), None)?,
                Some((key, length)) if self.read_side(key, length) => {}
                Some(("dtype" | "shape" | "sparse" | "device", _)) if !value.contains([')', '*', '+', '@', '%']) => {}
                None if is_type(argument) || rest.contains("shape=(") && value.parse::<u64>().is_ok() => {}
                _ => return Err(could_change_it(whole, "after")),
            }
        }
        Ok(field)
    }
}
