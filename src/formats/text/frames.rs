//! The ways in which names and labels can frame the rows of a table.

use super::letters::count_like_names;
use super::lines::{Line, counts_up, header_setting, separator_of};
use crate::error::{Result, quoted};
use crate::formats::common::{Notation, Reading, Values, choose, refuse};

/// What the first column of a table is often called when it only numbers the rows.
const INDEX_NAMES: &str = "index|id|row|unnamed: 0|idx|no|no.|nr|nr.|check|label|name";

/// The start of a text, cut where its titles end.
pub(super) struct Page<'a> {
    pub(super) sample: &'a str,
    pub(super) is_whole: bool,
    pub(super) titles: &'a [Line<'a>],
    /// At least one.
    pub(super) lines: &'a [Line<'a>],
    pub(super) header: Option<bool>,
    pub(super) values: &'a Values,
}

/// What the first cell of each row is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Labels {
    #[default]
    None,
    Any,
    /// Names; a number among them would be a sign that they are entries after all.
    Words,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// Whether the first line after the titles is no row either.
    pub(super) has_names: bool,
    /// The bytes before the first entry in its line.
    pub(super) prefix: usize,
    pub(super) labels: Labels,
    pub(super) size: Option<(u64, u64)>,
    /// Whether the text has a mark that the frames further down in the table do not account for.
    is_marked: bool,
}

/// `None` if the text is not framed like this.
type Fit = fn(&Page<'_>) -> Option<Result<Frame>>;

/// Each with the answer to `--header` that chooses it.
const FRAMES: [(&str, bool, Fit); 6] = [
    ("a print of FLINT, which starts with the shape", true, shape_first),
    ("a dump with a column of offsets", true, offsets),
    ("rows after a name", false, assigned),
    ("rows below the names of their columns", true, names_on_top),
    ("rows with a first column of labels", true, names_in_title),
    ("rows with nothing but entries", false, bare),
];

impl Page<'_> {
    pub(super) fn frame(&self) -> Result<Frame> {
        let reading = |&(meaning, has_header, fit): &(&str, bool, Fit)| {
            Some(Reading::new(meaning, header_setting(has_header), fit(self)?))
        };
        let readings: Vec<_> = FRAMES.iter().filter_map(reading).collect();
        let marked = readings.iter().find_map(|reading| reading.outcome.as_ref().ok().filter(|frame| frame.is_marked));
        marked.copied().map_or_else(|| choose(readings, self.header.map(header_setting)), Ok)
    }

    /// What is chosen by `--header yes`, and else asked about.
    fn asked(&self, frame: Frame) -> Option<Result<Frame>> {
        Some(Ok(Frame { is_marked: self.header == Some(true), ..frame }))
    }

    fn names(&self) -> Option<&Line<'_>> {
        match self.titles {
            // pandas prints the name of an index on a line of its own.
            [.., names, index] if index.cells.len() == 1 && !index.is_indented() && names.text.starts_with(' ') => {
                Some(if names.cells.len() + 1 == self.lines[0].cells.len() { names } else { index })
            }
            titles => titles.last().filter(|title| !title.is_numbered_title()),
        }
    }

    /// Whether the first line has a word, and the rows below it have none.
    fn starts_oddly(&self) -> bool {
        self.lines.len() > 1 && self.lines[0].words > 0 && self.lines[1..].iter().all(|line| line.words == 0)
    }
}

fn marked(frame: Frame) -> Option<Result<Frame>> {
    Some(Ok(Frame { is_marked: true, ..frame }))
}

const LABELLED: Frame = Frame { has_names: false, prefix: 0, labels: Labels::Any, size: None, is_marked: false };

fn bare(page: &Page<'_>) -> Option<Result<Frame>> {
    Some(match page.starts_oddly() {
        true => Err(page.lines[0].title_or_row(&page.lines[1])),
        false => {
            own_labels(page, page.lines, page.names().is_some()).map(|labels| Frame { labels, ..Frame::default() })
        }
    })
}

/// Labels that need no names above them: words, `1.` and `2.` before whole numbers, or a count below `#`.
fn own_labels(page: &Page<'_>, rows: &[Line<'_>], is_below_names: bool) -> Result<Labels> {
    let first = &rows[0];
    let has_lone_point =
        |row: &Line<'_>| row.cells.len() > 1 && row.cells[0].ends_with('.') && row.text.matches('.').count() == 1;
    let above = page.sample.lines().take(first.number as usize - 1).last().unwrap_or_default();
    let is_named_hash = above.starts_with("#,") && above.split(',').count() == first.cells.len();
    let counts = |col: usize| counts_up(rows.iter().map(|row| row.cells.get(col).unwrap_or(&"").trim_end_matches('.')));
    let is_alike = |row: &Line<'_>| row.cells[0] == first.cells[0] && separator_of(row.text).is_none();
    if (is_named_hash || rows.len() > 1 && rows.iter().all(has_lone_point)) && counts(0) {
        Ok(Labels::Any)
    } else if !rows.iter().all(Line::is_labelled_row) || rows.len() == 1 && !is_below_names {
        Ok(Labels::None)
    } else if rows.len() > 1 && rows.iter().all(is_alike) && counts(1) {
        let doubt = "could be an entry, or count the rows; end each label with a colon";
        refuse(format!("the number after {} {doubt}", quoted(first.cells[0])))
    } else {
        Ok(Labels::Words)
    }
}

/// Whether the first column counts the rows, or names them.
fn are_labels(rows: &[Line<'_>]) -> bool {
    counts_up(rows.iter().map(|row| row.cells[0])) || rows.iter().all(Line::is_labelled_row)
}

/// Whether these names leave room for a column of labels, and if so whether that is beyond doubt. pandas and R leave
/// the corner empty or out, and start the line with a tab or a quote.
fn corner(names: &Line<'_>, rows: &[Line<'_>], header: Option<bool>) -> Option<bool> {
    let first = &rows[0];
    let is_as_long = names.cells.len() == first.cells.len();
    let is_separated_alike = separator_of(names.text).is_some_and(|mark| separator_of(first.text) == Some(mark));
    let is_short =
        names.cells.len() + 1 == first.cells.len() && (names.text.starts_with([' ', '\t', '"']) || is_separated_alike);
    let names_index = is_as_long && INDEX_NAMES.split('|').any(|name| name.eq_ignore_ascii_case(names.cells[0]));
    match () {
        _ if is_as_long && names.cells[0].is_empty() && !first.cells[0].is_empty() => Some(true),
        _ if rows.iter().all(Line::is_labelled_row) => None,
        _ if (is_short || names_index) && are_labels(rows) => Some(true),
        _ => (is_short && header != Some(false)).then(|| names.text.starts_with(['\t', '"'])),
    }
}

fn names_in_title(page: &Page<'_>) -> Option<Result<Frame>> {
    let is_certain = corner(page.names()?, page.lines, page.header).filter(|_| !page.starts_oddly())?;
    if is_certain { marked(LABELLED) } else { page.asked(LABELLED) }
}

/// Names that could be entries, or that `--header yes` vouches for.
fn names_on_top(page: &Page<'_>) -> Option<Result<Frame>> {
    let [top, second, ..] = page.lines else { return None };
    let rows = &page.lines[1..];
    let starts_empty = top.cells[0].is_empty() && top.cells.len() == second.cells.len();
    let has_corner = (starts_empty || top.is_indented() && top.cells.len() + 1 == second.cells.len())
        && counts_up(top.cells[usize::from(starts_empty)..].iter().copied())
        && (are_labels(rows) || second.cells.len() > 3 && (starts_empty || top.text.starts_with('\t')));
    let is_vouched_for = page.titles.is_empty() && top.size().is_none() || page.starts_oddly();
    let labels = corner(top, rows, page.header).map_or_else(|| own_labels(page, rows, true), |_| Ok(Labels::Any));
    let is_marked = has_corner || top.cells[0] == "Unnamed: 0" || page.header == Some(true) && is_vouched_for;
    let is_hex = *top.notation == Notation::Hex && top.words == 0 && count_like_names(&top.cells);
    (page.header != Some(false) && (is_marked || is_hex))
        .then(|| labels.map(|labels| Frame { has_names: true, labels, is_marked, ..Frame::default() }))
}

/// `G = 1 0 1`. A name such as `size` before a few numbers is more likely a remark.
fn assigned(page: &Page<'_>) -> Option<Result<Frame>> {
    let (top, rest) = page.lines.split_first()?;
    let (name, entries) = top.text.split_once('=')?;
    let row = Line::new((top.number, entries), top.notation);
    let is_name =
        name.trim().trim_end_matches([':', ' ']).bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_aligned = rest.iter().all(|line| line.text.len() - line.text.trim_start().len() > name.len());
    let is_shape = row.size() == Some(vec![rest.len() as u64, 2]);
    let is_matrix = is_aligned || name.trim().len() <= 3 && name.contains(char::is_uppercase) && !is_shape;
    let is_like_rest = rest.iter().all(|line| line.words == 0 && line.cells.len() == row.cells.len());
    let is_row = row.words == 0 && (row.numbers > 1 || rest.first().is_some_and(|next| next.cells[0].len() > 2));
    let fits = name.contains(char::is_alphabetic) && is_name && is_matrix && is_like_rest && is_row;
    marked(Frame { prefix: name.len() + 1, ..Frame::default() }).filter(|_| fits && page.header != Some(true))
}

/// A first column that starts with zero and grows in equal steps, and is set off by a bar, its length or its step.
fn offsets(page: &Page<'_>) -> Option<Result<Frame>> {
    let [first, _, ..] = page.lines else { return None };
    let entries = first.cells.len() as u64 - 1;
    let step_in = |radix: u32| {
        let offset = |row: &Line<'_>| u64::from_str_radix(row.cells[0].trim_start_matches("0x"), radix).ok();
        let step = offset(&page.lines[1]).filter(|&step| step > 1)?;
        (0..).zip(page.lines).all(|(count, row)| offset(row) == step.checked_mul(count)).then_some(step)
    };
    let is_set_off = first.cells[0].len() > 1
        && (first.text.split_once('|').is_some_and(|(before, _)| before.trim() == first.cells[0])
            || first.cells[1..].iter().all(|cell| cell.len() < first.cells[0].len()));
    let counts_entries =
        |step: u64| step == entries && entries >= 4 && (page.lines.len() > 3 || first.cells[0].len() > 1);
    let is_offset = [16, 10, 8].into_iter().filter_map(step_in).any(|step| is_set_off || counts_entries(step));
    let may_be_packed = page.values.order().is_some_and(|order| order <= 10) && first.cells[0].len() > 1;
    page.asked(LABELLED).filter(|_| is_offset && entries > 0 && first.words == 0 && !may_be_packed)
}

/// `2 3  1 2 3 4 5 6`, with two blanks after the shape.
fn shape_first(page: &Page<'_>) -> Option<Result<Frame>> {
    let shape_of = |line: &Line<'_>| {
        let second_blank = || line.text.match_indices(' ').nth(1).map(|(at, _)| line.text.split_at(at));
        let (shape, entries) = line
            .text
            .split_once("  ")
            .or(second_blank().filter(|_| page.header == Some(true) && page.lines.len() == 1))?;
        let (rows, cols) = shape.split_once(' ')?;
        let (rows, cols): (u64, u64) = (rows.parse().ok()?, cols.parse().ok()?);
        let count = line.cells.len() as u64 - 2;
        let fits = rows.checked_mul(cols).is_some_and(|places| places == count || places > count && !page.is_whole);
        (fits && !entries.contains("  ")).then_some(Frame {
            prefix: shape.len(),
            size: Some((rows, cols)),
            ..Frame::default()
        })
    };
    page.asked(shape_of(&page.lines[0]).filter(|_| page.lines.iter().all(|line| shape_of(line).is_some()))?)
}
