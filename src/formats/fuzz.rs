//! The entry point of `tools/fuzz`. It exists only in a build for fuzzing.

use std::io::Cursor;
use std::sync::Arc;

use super::{EntryStyle, Format, Input, ReadOptions, read_all};
use crate::domain::FieldSpec;
use crate::error::ErrorKind;
use crate::store::fs::Os;
use crate::store::{Quota, Rect, Workspace};

/// The first byte chooses the flags. The rest must be refused as bad input, or give a matrix that can be read.
pub fn fuzz_readers(bytes: &[u8]) {
    let Some((&flags, bytes)) = bytes.split_first() else { return };
    let fields = [None, Some("7"), Some("9"), Some("2^64"), None, Some("Q"), Some("Z/26"), Some("R")];
    let field = fields[usize::from(flags) % 4 + 4 * (bytes.len() % 2)];
    let formats = <Format as crate::named::Named>::VARIANTS;
    let options = ReadOptions {
        field: FieldSpec::parse(field, None).expect("these are fields"),
        header: [None, None, Some(true), Some(false)][usize::from(flags) / 4 % 4],
        format: usize::from(flags / 16)
            .checked_sub(3)
            .map(|index| formats[(index + 13 * (bytes.len() / 4 % 2)) % formats.len()].value),
        size: Some((2, 9)).filter(|_| bytes.len() % 3 > 0),
        lift: Some(5).filter(|_| bytes.len() % 5 == 0),
        member: Some("H".into()).filter(|_| bytes.len() % 7 < 2),
        entries: Some(EntryStyle::Logarithms).filter(|_| bytes.len() % 11 == 0),
        ..ReadOptions::default()
    };
    let workspace = Workspace {
        fs: Arc::new(Os::default()),
        scratch: std::env::temp_dir(),
        memory: Quota::new(1 << 26),
        notify: Arc::new(|_| ()),
        progress: Arc::default(),
        reads_ahead: false,
    };
    let input = Input::from_stream("input", Box::new(Cursor::new(bytes.to_vec())), &workspace);
    let outcome = read_all([input].into_iter(), &options, &workspace).and_then(|opened| {
        let matrix = &opened[0].loaded.matrix;
        matrix.few_entries(100)?;
        matrix.part(&matrix.whole().intersect(&Rect::new(0..40, 0..40))).to_small_block().map(drop)
    });
    assert!(outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Input), "{outcome:?}");
}
