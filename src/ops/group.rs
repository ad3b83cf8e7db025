//! The invertible matrices, in one fixed order.

use std::ops::Range;

use dashu_int::UBig;

use crate::algorithms::group::Group;
use crate::algorithms::{blocked, missing};
use crate::domain::Domain;
use crate::error::{Error, Result, Setting, message};
use crate::session::Job;
use crate::shapes::require_square;
use crate::store::{LazyMatrix, Reservation};

/// Exactly, while that fits on a screen.
pub(crate) fn format_count(count: &UBig) -> String {
    match count.to_string() {
        digits if digits.len() <= 2000 => digits,
        digits => format!("about {}.{}e{}", &digits[..1], &digits[1..4], digits.len() - 1),
    }
}

/// The indices that the flags of these names leave. A shard is its number, and the number of shards.
pub(crate) fn chosen_range(
    group: &Group,
    start: &Option<UBig>,
    limit: &Option<UBig>,
    shard: &Option<(UBig, UBig)>,
) -> Result<Range<UBig>> {
    let order = &group.order();
    let mut range = shard
        .as_ref()
        .map_or(UBig::ZERO..order.clone(), |(shard, count)| order * shard / count..order * (shard + UBig::ONE) / count);
    match start {
        Some(start) if start >= order => {
            return Err(Error::input(message!(
                "{} is past the end: the group has {} matrices, and they count from 0",
                Setting::Start,
                format_count(order)
            )));
        }
        Some(start) if !range.contains(start) => {
            return Err(Error::input(message!(
                "{} is not in this shard, whose indices are {}:{}",
                Setting::Start,
                format_count(&range.start),
                format_count(&range.end)
            )));
        }
        Some(start) => range.start = start.clone(),
        None => {}
    }
    range.end = limit.iter().map(|limit| &range.start + limit).fold(range.end, UBig::min);
    Ok(range)
}

fn with_memory_for(group: &Group) -> Job<Reservation> {
    let bytes = group.memory_bytes();
    Job::in_steps(group.field(), move |run| run.reserve_whole("enumerate", bytes))
}

/// Writes the matrices as JSON arrays, one a line.
pub(crate) type Listing = Box<dyn FnOnce(&mut dyn std::io::Write) -> std::io::Result<()> + Send>;

/// `count` matrices from the index `start`.
pub(crate) fn enumerate(group: Group, start: UBig, count: u128) -> Job<Listing> {
    let bytes = count as f64 * group.line_bytes(1) as f64;
    with_memory_for(&group).giving_text(bytes).then(move |memory, engine| {
        let dense = engine.dense(group.field());
        let progress = engine.workspace.progress.clone();
        let listing: Listing = Box::new(move |output| {
            let _memory = memory;
            progress.begin("listing", Some(count as f64));
            group.list(&dense, &start, count, |text, lines| {
                output.write_all(text).map(|()| progress.advance(lines as f64))
            })
        });
        Ok(listing)
    })
}

pub(crate) fn nth_invertible(group: Group, index: UBig) -> Result<Job<LazyMatrix>> {
    if index >= group.order() {
        return Err(Error::input("the index is past the end of the group, whose matrices count from 0"));
    }
    Ok(with_memory_for(&group).then(move |_memory, engine| {
        let rows = group.rows_at(&engine.dense(group.field()), &index)?;
        Ok(LazyMatrix::from_fn(group.field(), (group.size(), group.size()), |row, col| rows[row][col]))
    }))
}

pub(super) fn index_of(a: &LazyMatrix) -> Result<Job<UBig>> {
    let a = a.clone();
    if let Domain::Ring(ring) = a.domain() {
        return Err(missing("enumerate", &ring.to_string(), "finite fields"));
    }
    let group = Group::new(a.field(), a.rows())?;
    require_square(a.shape(), "an index")?;
    let bytes = group.memory_bytes();
    let checked = Job::in_steps(a.field(), move |run| {
        blocked::require_invertible(run, &a)?;
        Ok((a.clone(), run.reserve_whole("enumerate", bytes)?))
    });
    Ok(checked.then(move |(a, _memory), engine| group.index_of(&engine.dense(a.field()), |target| a.load(target))))
}
