//! Recognises an input's format from its content, and hands it to that format.

use super::common::{
    Context, EntryStyle, FieldLine, Input, ReadOptions, Reader, Values, data_lines, fits, question, reader,
};
use super::format::Format;
#[cfg(feature = "numpy")]
use super::numpy::{npy, npz};
use super::triples::Resemblance;
use super::{
    alist, dem, dimacs, lists, mat, meataxe, mtx, native, pauli, pbm, png, qc, raw, rb, sieves, sms, text, triples,
    unread,
};
use crate::domain::{Domain, Field};
use crate::error::{Error, Result, Setting, message};
use crate::store::gfm;

/// Afterwards the input's evidence holds what it says of its field.
pub(super) fn prepare<'a>(input: &mut Input, context: Context<'a>) -> Result<Reader<'a>> {
    let Context { options, workspace } = context;
    if options.format != Some(Format::Raw) {
        input.require_content()?;
    }
    let format = match options.format {
        // The flag is for all inputs, and the other operands are often results.
        Some(format) if input.sample.starts_with(gfm::MAGIC) && !is_raw(input, format, options)? => Format::Gfm,
        Some(Format::Triples) if mtx::is_mtx(input.text()) => Format::Mtx,
        Some(format) => format,
        None => by_signature(input)?.map_or_else(|| among_texts(input, context), Ok)?,
    };
    match format {
        Format::Text | Format::Csv | Format::Gap | Format::Xlsx => {
            if format == Format::Xlsx { unpack_sheet(input, context) } else { text::keep_member(input, context) }?;
            unread::refuse_prints(input.text())?;
            if options.header.is_none() {
                unread::refuse_lists(input.text())?;
            }
        }
        _ => {}
    }
    if (!format.is_binary() || format == Format::Xlsx) && !options.ignores_comments {
        let is_prose =
            matches!(format, Format::Mtx | Format::Sms | Format::Alist | Format::Triples | Format::Rb | Format::Dimacs);
        input.evidence.search(input.text(), is_prose);
    }
    let is_text = matches!(format, Format::Text | Format::Csv | Format::Xlsx);
    if options.entries == Some(EntryStyle::Logarithms) && !is_text && format != Format::Gfm {
        return Err(Error::input(format!(
            "it is {format}, but only text and csv are read as logarithms; convert it first"
        )));
    }
    if matches!(format, Format::Dem | Format::Dimacs | Format::Pauli) {
        input.evidence.declare(Field::GF2.into(), "its format")?;
    }
    match format {
        Format::Gfm => native::prepare(input, context),
        Format::Text | Format::Csv | Format::Gap => text::prepare(input, context),
        Format::Mtx => {
            let mut scanner = input.scanner()?;
            let header = mtx::read_header(&mut scanner)?;
            input.evidence.declare(header.field.clone(), "its `Field:` comment")?;
            reader(format, move |_, values| mtx::read(&mut scanner, &header, values, workspace))
        }
        Format::Meataxe => prepare_meataxe(input, context),
        Format::Sms => reader(format, |input, values| sms::read(&mut input.scanner()?, values, workspace)),
        Format::Alist => reader(format, |input, values| alist::read(&mut input.scanner()?, values, workspace)),
        #[cfg(not(feature = "numpy"))]
        Format::Npy | Format::Npz => Err(Error::without_feature("numpy")),
        #[cfg(feature = "numpy")]
        Format::Npy => reader(format, |input, values| npy::read(input.stream()?, values, workspace)),
        #[cfg(feature = "numpy")]
        Format::Npz => {
            reader(format, |input, values| npz::read(&input.file()?, options.member.as_deref(), values, workspace))
        }
        Format::Xlsx => {
            let read = text::prepare(input, context)?;
            Ok(Box::new(move |input, values| Ok(super::common::Content { format, ..read(input, values)? })))
        }
        Format::Pbm if input.sample.starts_with(b"P4") => {
            reader(format, |input, values| pbm::read_packed(input.stream()?, values, workspace))
        }
        Format::Pbm => reader(format, |input, values| pbm::read_plain(&mut input.scanner()?, values, workspace)),
        Format::Png => reader(format, |input, values| png::read(&input.file()?, values, workspace)),
        Format::Raw => reader(format, |input, values| raw::read(input.stream()?, options.size, values, workspace)),
        Format::Mat => reader(format, move |input, values| {
            mat::read(&input.file()?, &input.sample, &input.evidence, values, context)
        }),
        Format::Qc if options.format.is_none() => shifts_or_rows(input, context),
        Format::Qc => reader(format, move |input, values| qc::read(input, values, context)),
        Format::Lists => reader(format, move |input, values| lists::read(input, values, context)),
        Format::Triples => reader(format, |input, values| mtx::read_triples(&mut input.scanner()?, values, workspace)),
        Format::Rb => reader(format, |input, values| rb::read(input, values, workspace)),
        Format::Dem => reader(format, move |input, _| dem::read(input, context)),
        Format::Dimacs => {
            // A clause is a worse fault than a wrong field, and is told first.
            let loaded = dimacs::read(&mut input.scanner()?, workspace)?;
            reader(format, |_, _| Ok(loaded))
        }
        Format::Cado | Format::CadoDl => {
            reader(format, move |input, values| sieves::read_cado(input, format == Format::CadoDl, values, context))
        }
        Format::Msieve => reader(format, move |input, values| sieves::read_msieve(input, values, context)),
        Format::Deps => Err(Error::input("gfmat writes deps, but does not read it; keep the dependencies as gfm too")),
        Format::Pauli => reader(format, |input, _| pauli::read(&mut input.scanner()?, workspace)),
    }
}

/// Raw entries may be any bytes, so only its length tells that a gfm file is not meant as such.
fn is_raw(input: &mut Input, format: Format, options: &ReadOptions) -> Result<bool> {
    let Some((rows, cols)) = options.size.filter(|_| format == Format::Raw) else { return Ok(false) };
    let len = input.file()?.len().map_err(|error| Error::reading(&error))?;
    let bits = options.field.domain()?.map_or(1, Domain::entry_bits);
    Ok(u128::from(len) == rows as u128 * crate::kernel::row_bytes(cols, bits) as u128)
}

#[cfg(feature = "xlsx")]
fn unpack_sheet(input: &mut Input, Context { options, workspace }: Context<'_>) -> Result<()> {
    let csv = super::xlsx::to_csv(&input.file()?, options.member.as_deref(), workspace)?;
    input.replace_content(csv)
}

#[cfg(not(feature = "xlsx"))]
fn unpack_sheet(_: &mut Input, _: Context<'_>) -> Result<()> {
    Err(Error::without_feature("xlsx"))
}

fn prepare_meataxe<'a>(input: &mut Input, Context { workspace, .. }: Context<'a>) -> Result<Reader<'a>> {
    if let Some(header) = meataxe::binary::Header::of(&input.sample) {
        let len = input.file()?.len().map_err(|error| Error::reading(&error))?;
        if len != header.file_bytes() {
            return Err(header.refuse_length(len));
        }
        input.evidence.declare(header.spec(), "its header")?;
        return reader(Format::Meataxe, move |input, values| {
            meataxe::binary::read(input.stream()?, header, values, workspace)
        });
    }
    let header = meataxe::text::Header::of(input.text()).ok_or_else(meataxe::text::missing_header)??;
    input.evidence.declare(header.spec(), "its header")?;
    reader(Format::Meataxe, move |input, values| meataxe::text::read(&mut input.scanner()?, &header, values, workspace))
}

/// The name of a file settles only what its content leaves open.
fn by_name(input: &Input) -> Option<Format> {
    Format::of_path(input.name.as_ref()).0.ok().flatten()
}

fn ambiguous(format: Format) -> Error {
    question([(&*format.to_string(), Setting::From.to(format)), ("plain rows", Setting::From.to("text"))])
}

/// Three numbers above rows may also be a first row, or the length, dimension and distance of a code.
fn shifts_or_rows<'a>(input: &mut Input, context: Context<'a>) -> Result<Reader<'a>> {
    let qc::Resemblance { is_also_rows, has_shifts, has_gap } = qc::resemblance(input).expect("this is why it is here");
    let is_named_so = by_name(input) == Some(Format::Qc);
    Ok(Box::new(move |input, values| {
        let is_over_bits = values.order() == Some(2);
        let is_shifts = match is_also_rows {
            _ if is_named_so => true,
            true if has_shifts && has_gap && !values.is_named => true,
            true if has_shifts && (is_over_bits || !values.is_named) => return Err(ambiguous(Format::Qc)),
            true => {
                // The 3 with which it starts is no element here.
                if values.order().is_some_and(|order| order <= 3) && context.options.header.is_none() {
                    input.evidence.warn(message!(
                        "its first line is read as a row; if it is a header, give {}",
                        Setting::Header.to("yes")
                    ));
                }
                false
            }
            false if has_shifts && is_over_bits => true,
            false => {
                return Err(Error::input(message!(
                    "its first line could be the header of a quasi-cyclic code, or of plain rows; give {}, or {} to skip it",
                    Setting::From.to("qc"),
                    Setting::Header.to("yes")
                )));
            }
        };
        let read = if is_shifts {
            reader(Format::Qc, |input, values| qc::read(input, values, context))
        } else {
            text::prepare(input, context)
        };
        read?(input, values)
    }))
}

/// MeatAxe, alist, qc and triples start with bare numbers, as rows do. Where the first lines allow both, both are tried.
fn among_texts(input: &mut Input, context: Context<'_>) -> Result<Format> {
    let Context { options, workspace } = context;
    let sample = &*input.text().clone();
    let meataxe_header = meataxe::text::Header::of(sample).transpose()?;
    if meataxe_header.is_some_and(|header| !header.is_numeric) {
        return Ok(Format::Meataxe);
    } else if by_name(input) == Some(Format::Triples) && triples::has_header(sample) {
        return Ok(Format::Triples);
    } else if FieldLine::find(sample)?.field.is_named() || text::saved_variable(sample).is_some() {
        return Ok(Format::Text);
    } else if let Some(has_header) = options.header {
        // Triples have a header too, and what is below it is no table.
        let are_triples = has_header && triples::resemblance(input).is_some_and(|found| found != Resemblance::Slight);
        return if are_triples { Err(ambiguous(Format::Triples)) } else { Ok(Format::Text) };
    } else if sms::is_over_a_prime_field(input, options) {
        return Ok(Format::Sms);
    }
    match (triples::resemblance(input), by_name(input)) {
        (Some(Resemblance::Strong), _) => return Ok(Format::Triples),
        (None, _) | (_, Some(Format::Qc)) => {}
        (Some(Resemblance::Equal), _) => return Err(ambiguous(Format::Triples)),
        (Some(Resemblance::Slight), _) => {
            input.evidence.warn(message!(
                "it is read as rows; if its first line is a size and a count of entries, give {}",
                Setting::From.to("triples")
            ));
        }
    }
    triples::warn_of_sorted_places(input);
    alist::refuse_non_binary(sample)?;
    qc::refuse_other_orders(input, options)?;
    // Where neither reading fits, `is_likely` says whose complaint will help more.
    let (format, is_likely, fits_own, prefers_own) = if let Some(header) = meataxe_header {
        input.file()?;
        let fits_own = fits(meataxe::text::read(&mut input.scanner()?, &header, Values::new(header.field), workspace))?;
        let mut body = data_lines(sample).skip(1).take(3).peekable();
        let is_likely = body.peek().is_some() && body.all(|(_, line)| line.split_whitespace().count() != 4);
        let agrees = header.spec().merge(&options.field)?.is_some();
        (
            Format::Meataxe,
            is_likely,
            fits_own,
            if options.field.is_named() { (!agrees).then_some(false) } else { Some(true) },
        )
    } else if let Some(is_likely) = alist::likelihood(sample) {
        input.file()?;
        (Format::Alist, is_likely, fits(alist::read(&mut input.scanner()?, Values::new(None), workspace))?, None)
    } else {
        return Ok(if qc::resemblance(input).is_some() { Format::Qc } else { Format::Text });
    };
    // Without a flag any integer is reduced, so that only the shape counts.
    let values = Values::over(options.field.domain().ok().flatten().or(Some(Domain::Field(Field::GF2))), workspace);
    let fits_rows = fits(text::prepare(input, context).and_then(|read| read(input, values)))?;
    input.evidence.take_remarks();
    match (fits_own, fits_rows, prefers_own) {
        (true, true, None) => Err(ambiguous(format)),
        (true, true, Some(true)) | (true, false, _) => Ok(format),
        (false, false, _) if is_likely => Ok(format),
        _ => Ok(Format::Text),
    }
}

/// A zip file has the name of its first member after 30 bytes, and the data of an npz file may hold anything.
fn is_workbook(bytes: &[u8]) -> bool {
    let first = bytes.get(26..28).and_then(|len| bytes.get(30..30 + usize::from(u16::from_le_bytes([len[0], len[1]]))));
    first.is_some_and(|name| !name.ends_with(b".npy")) && memchr::memmem::find(bytes, b"xl/work").is_some()
}

/// The files of sievers have no signature, and may start as those of the MeatAxe do, whose length tells them apart.
fn is_of_a_siever(input: &Input) -> bool {
    let may_be_meataxe = |header: meataxe::binary::Header| input.len().is_none_or(|len| len == header.file_bytes());
    match by_name(input) {
        _ if !input.sample.contains(&0) => false,
        Some(Format::Cado) if input.len().is_none() => true,
        Some(Format::Cado | Format::Msieve) => !meataxe::binary::Header::of(&input.sample).is_some_and(may_be_meataxe),
        _ => false,
    }
}

pub(super) fn by_signature(input: &Input) -> Result<Option<Format>> {
    let bytes = &input.sample[..];
    let text = || &**input.text();
    // A signature with one wrong byte is a damaged gfm file, and should be reported as such.
    let differences = bytes.iter().zip(gfm::MAGIC).filter(|(found, expected)| found != expected).count();
    Ok(Some(match bytes {
        _ if differences == 0 || differences == 1 && bytes.len() >= 8 => Format::Gfm,
        _ if bytes.starts_with(b"\x93NUMPY") => Format::Npy,
        _ if bytes.starts_with(png::MAGIC) => Format::Png,
        [b'P', b'K', 3, 4, ..] if is_workbook(bytes) => Format::Xlsx,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Npz,
        _ if pbm::starts_with(bytes, b"P4") || pbm::starts_with(text().trim_start().as_bytes(), b"P1") => Format::Pbm,
        _ if mat::is_mat(bytes) => Format::Mat,
        _ if is_of_a_siever(input) => return Ok(by_name(input)),
        _ if unread::refuse_binaries(bytes).map(|()| meataxe::binary::Header::of(bytes).is_some())? => Format::Meataxe,
        _ if input.name.ends_with(".mat") && text().bytes().take(4).any(|byte| byte == 0) => Format::Mat,
        _ if text().bytes().take(1024).any(|byte| byte < 9) => {
            return Err(Error::input(message!(
                "it is in no format that gfmat knows; bare entries need {} and {}, and only one layer of gzip or zstd is undone",
                Setting::From.to("raw"),
                Setting::Size
            )));
        }
        _ if mtx::is_mtx(text()) => Format::Mtx,
        _ if rb::is_rb(text()) => Format::Rb,
        _ if dimacs::is_dimacs(text()) => Format::Dimacs,
        _ if pauli::is_pauli(text()) => Format::Pauli,
        _ if sms::is_sms(text()) => Format::Sms,
        _ if dem::is_model(text()) => Format::Dem,
        _ => return Ok(None),
    }))
}
