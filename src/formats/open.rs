//! Opens the inputs of a command, and decides the one field that they are over.

use std::sync::Arc;

use super::common::{Content, Context, Finding, Given, Input, Need, ReadOptions, Reader, Values};
use super::detect;
use super::format::Format;
use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Message, Result, Setting, message};
use crate::store::gfm::GfmFile;
use crate::store::{Entry, LazyMatrix, Loaded, Sorter, Workspace, walk_entries};

pub(crate) struct Opened {
    pub(crate) name: String,
    pub(crate) format: Format,
    /// It has its entries only if they were needed.
    pub(crate) loaded: Loaded,
    /// A gfm file whose tiles are checked only as they are read.
    pub(crate) unchecked: Option<Arc<GfmFile>>,
    /// How a foreign file was read: what was skipped or assumed, and where the field came from.
    pub(crate) notes: Vec<String>,
}

impl Opened {
    pub(crate) fn domain(&self) -> Domain {
        self.loaded.matrix.domain()
    }

    pub(crate) fn matrix(&self) -> LazyMatrix {
        self.loaded.matrix.clone()
    }
}

/// An input whose format is known.
struct Prepared<'a> {
    input: Input,
    read: Reader<'a>,
    /// Where it names its field, if it does.
    source: Option<String>,
}

/// Gives the words that a reader has collected their numbers. A gfm file has its own, which `--digits` may widen.
fn with_numbers(Content { format, loaded, .. }: &Content, values: &Values, context: Context<'_>) -> Result<Loaded> {
    Ok(match values.domain {
        Domain::Ring(ring) if values.domain != loaded.matrix.domain() => {
            Loaded { matrix: widened(&loaded.matrix, ring, values, context)?, ..*loaded }
        }
        Domain::Ring(_) if *format != Format::Gfm => loaded.clone().with_pools(values.pools.clone()),
        _ => loaded.clone(),
    })
}

/// Turns a matrix of f64 into one of long floats. Each conversion adds a number to the pool for good, so a matrix that
/// may be read more than once is converted now, and any other only where it is read.
fn widened(narrow: &LazyMatrix, ring: Ring, values: &Values, context: Context<'_>) -> Result<LazyMatrix> {
    let (source, target) = (narrow.clone(), values.clone());
    let widen = move |word| target.of_rational(source.rational(word)?, ring);
    if context.options.need != Need::Entries {
        return Ok(narrow.mapped(ring, widen).with_pools(values.pools.clone()));
    }
    let mut sorter = Sorter::new(context.workspace, narrow.rows(), narrow.cols())?;
    walk_entries(narrow, context.workspace, |Entry { row, col, value }| sorter.push(row, col, widen(value)?))?;
    Ok(sorter.finish_distinct(ring)?.with_pools(values.pools.clone()))
}

impl Prepared<'_> {
    fn open(self, domain: Option<Domain>, given: &Given, context: Context<'_>) -> Result<Opened> {
        let workspace = context.workspace;
        let Self { mut input, read, source } = self;
        let name = input.name.clone();
        let values = Values::over(domain, workspace);
        let read_fully = || -> Result<Content> {
            let mut content = read(&mut input, values.clone())?;
            input.evidence.confirm(domain, given)?;
            content.loaded = with_numbers(&content, &values, context)?;
            content.loaded.matrix = content.loaded.matrix.known_as(content.loaded.digest);
            Ok(content)
        };
        let Content { format, loaded, unchecked } = read_fully().map_err(|error| error.in_file(&name))?;
        values.report_reductions(&input.evidence);
        input.evidence.note(match (source.or_else(|| given.named_by.clone()), domain) {
            (Some(source), _) => format!("the field comes from {source}"),
            (None, Some(_)) => "the field comes from the flags".into(),
            (None, None) => "nothing names a field, and all entries are bits".into(),
        });
        let (notes, warnings) = input.evidence.take_remarks();
        for warning in warnings {
            (workspace.notify)(Message::warning(message!("{name}: {}", warning)));
        }
        let notes = if format == Format::Gfm { Vec::new() } else { notes };
        Ok(Opened { name, format, loaded, unchecked, notes })
    }

    /// Takes a field that only a title or a comment names, which the user may not expect.
    fn adopt(&mut self, Finding { domain, source }: Finding, given: &mut Given) {
        let expected = given.field.domain().ok().flatten().unwrap_or(Domain::Field(Field::GF2));
        if domain != expected {
            self.input.evidence.warn(format!("it is read over {}, because of {source}", domain.full_name()));
        }
        if !given.field.is_named() {
            given.named_by = Some(self.input.name.clone());
        }
        given.field = domain.into();
        self.source = Some(source);
    }
}

fn refuse_mixing((first, first_name): &(Domain, String), other: Domain, name: &str, has_elements: bool) -> Result<()> {
    let hint = match (*first, other) {
        _ if *first == other => return Ok(()),
        _ if has_elements => message!(", though {} can name an extension for a GAP file", Setting::Field),
        (Domain::Ring(Ring::Reals(a)), Domain::Ring(Ring::Reals(b))) if a.xor(b).is_some() => {
            message!(", though {} widens f64", Setting::Digits)
        }
        _ => "".into(),
    };
    Err(Error::input(message!(
        "{first_name} is over {}, but {name} is over {}; fields never mix{}",
        first.full_name(),
        other.full_name(),
        hint
    )))
}

/// Settles the field from what the inputs that declare none say in passing: first outright, and then less so.
fn heed_mentions(waiting: &mut [&mut Prepared<'_>], given: &mut Given) -> Result<()> {
    type Question = fn(&Input, &Given) -> Result<Option<Finding>>;
    let questions: [Question; 4] = [
        |input, given| input.evidence.finding(given),
        |input, given| {
            let completed = input.evidence.completed(&given.field)?;
            let domain =
                completed.domain().ok().flatten().filter(|_| completed.has_modulus() && !given.field.has_modulus());
            Ok(domain.map(|domain| Finding { domain, source: "the options, and the modulus in its text".into() }))
        },
        |input, given| if given.field.is_named() { Ok(None) } else { input.evidence.likely_numbers(&given.field) },
        |input, given| if given.field.is_named() { Ok(None) } else { input.evidence.refuse_hints().map(|()| None) },
    ];
    for question in questions {
        for prepared in waiting.iter_mut() {
            if let Some(finding) = question(&prepared.input, given).map_err(|error| error.at(&prepared.input.name))? {
                prepared.adopt(finding, given);
            }
        }
    }
    Ok(())
}

/// Reads all the inputs of a command, over one field.
pub(crate) fn read_all(
    inputs: impl Iterator<Item = Result<Input>>,
    options: &ReadOptions,
    workspace: &Workspace,
) -> Result<Vec<Opened>> {
    options.size.map(|(rows, cols)| crate::store::check_dimensions(rows as u64, cols as u64)).transpose()?;
    let context = Context { options, workspace };
    let flags = Given { field: options.field.clone(), named_by: options.named_by.clone() };
    // An input that declares its field is read at once. The others wait, since a later one may name it for them.
    let mut declared: Option<(Domain, String)> = None;
    let mut has_elements = false;
    let mut so_far: Vec<Result<Opened, Prepared<'_>>> = Vec::new();
    for input in inputs {
        let mut input = if options.format == Some(Format::Raw) { input? } else { input?.decompressed()? };
        let name = input.name.clone();
        let read = detect::prepare(&mut input, context).map_err(|error| error.in_file(&name))?;
        let finding = if input.evidence.declared().is_named() { input.evidence.finding(&flags) } else { Ok(None) };
        let Some(Finding { domain, source }) = finding.map_err(|error| error.at(&name))? else {
            so_far.push(Err(Prepared { input, read, source: None }));
            continue;
        };
        has_elements |= input.evidence.is_declared_by_elements();
        refuse_mixing(declared.get_or_insert((domain, name.clone())), domain, &name, has_elements)?;
        so_far.push(Ok(Prepared { input, read, source: Some(source) }.open(Some(domain), &flags, context)?));
    }
    let mut given = declared.map_or(flags, |(domain, name)| Given { field: domain.into(), named_by: Some(name) });
    heed_mentions(&mut so_far.iter_mut().filter_map(|input| input.as_mut().err()).collect::<Vec<_>>(), &mut given)?;
    let domain = given.field.domain()?;
    so_far.into_iter().map(|input| input.or_else(|prepared| prepared.open(domain, &given, context))).collect()
}
