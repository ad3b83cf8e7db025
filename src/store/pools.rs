//! Where the numbers lie that are too long for a word.
//!
//! Over Q and long floats, a matrix holds a word of 64 bits for each entry: a short number, or the place of a long one
//! in a pool. So slices, stacks and transposes move words as they do over a field, and never touch a long number.

use std::any::Any;
use std::collections::HashMap;
use std::hash::Hasher;
use std::sync::{Arc, RwLock};

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use twox_hash::XxHash3_64;

use super::{Reservation, Spool, Workspace};
use crate::dense::AnyGrid;
use crate::domain::{Number, Ring, take_fraction};
use crate::error::{Error, Result};

/// Marks a word that holds the number of a pool, and below that a place in it.
const POOLED: u64 = 1 << 63;
const PLACE_BITS: u32 = 42;
/// Numbers go to the disk in stretches of about this size.
const TAIL_BYTES: usize = 64 << 10;

enum Pool {
    /// The entries of a matrix in memory, row by row.
    Grid(Arc<AnyGrid>),
    Growing(Box<RwLock<Growing>>),
}

/// The first numbers stay in memory, up to a share of the budget. All later ones are kept encoded.
struct Growing {
    /// A `Vec` of the ring's type.
    held: Option<Box<dyn Any + Send + Sync>>,
    memory: Reservation,
    room: usize,
    encodings: Log,
    /// Where each encoding ends, in 8 bytes.
    ends: Log,
    digest: XxHash3_64,
}

/// Bytes that can be read while more are appended. No read spans two appends.
struct Log {
    spool: Spool,
    spooled: u64,
    tail: Vec<u8>,
}

impl Log {
    fn len(&self) -> u64 {
        self.spooled + self.tail.len() as u64
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.tail.extend_from_slice(bytes);
        if self.tail.len() >= TAIL_BYTES {
            self.spool.append(&self.tail)?;
            self.spooled += std::mem::take(&mut self.tail).len() as u64;
        }
        Ok(())
    }

    fn read(&self, start: u64, end: u64, bytes: &mut Vec<u8>) -> Result<()> {
        match start.checked_sub(self.spooled) {
            Some(offset) => bytes.extend_from_slice(&self.tail[offset as usize..][..(end - start) as usize]),
            None => bytes.extend_from_slice(&self.spool.bytes(start..end)?),
        }
        Ok(())
    }
}

impl Growing {
    fn held<T: Number>(&self) -> &[T] {
        self.held.as_ref().map_or(&[], |held| held.downcast_ref::<Vec<T>>().expect("the ring decides the type"))
    }

    fn read_encoding(&self, place: u64, bytes: &mut Vec<u8>) -> Result<()> {
        let end_of = |place: u64| {
            let mut end = Vec::new();
            self.ends.read(8 * place, 8 * place + 8, &mut end)?;
            Ok::<_, Error>(u64::from_le_bytes(end.try_into().expect("8 bytes were read")))
        };
        self.encodings.read(place.checked_sub(1).map_or(Ok(0), end_of)?, end_of(place)?, bytes)
    }
}

fn damaged() -> Error {
    Error::environment("temporary data is damaged, so the disk or the memory may be failing")
}

/// The pools that the words of one matrix refer to. A field has none.
#[derive(Clone, Default)]
pub(crate) struct Pools(Option<Arc<[Arc<Pool>]>>);

impl Pools {
    fn of(pool: Pool) -> Self {
        Self(Some([Arc::new(pool)].into()))
    }

    /// One empty pool, for [`Pools::word_of`].
    pub(crate) fn growing(workspace: &Workspace) -> Self {
        let log = || Log { spool: Spool::holding(workspace, 0), spooled: 0, tail: Vec::new() };
        let (memory, room) = (workspace.memory.reserve(0), workspace.memory.available() / 4);
        let (encodings, ends, digest) = (log(), log(), XxHash3_64::new());
        Self::of(Pool::Growing(RwLock::new(Growing { held: None, memory, room, encodings, ends, digest }).into()))
    }

    pub(super) fn of_grid(grid: Arc<AnyGrid>) -> Self {
        Self::of(Pool::Grid(grid))
    }

    /// The word for a long number at this place of the first pool.
    pub(super) fn word_at(place: usize) -> u64 {
        POOLED | place as u64
    }

    fn all(&self) -> &[Arc<Pool>] {
        self.0.as_deref().unwrap_or_default()
    }

    /// The word for a number. A long one is added to the pool, which has to be a growing one.
    pub(crate) fn word_of<T: Number>(&self, number: T) -> Result<u64> {
        if let Some(word) = number.to_word() {
            return Ok(word);
        }
        let mut bytes = Vec::new();
        number.encode(&mut bytes);
        let Pool::Growing(pool) = &*self.all()[0] else { unreachable!("a finished matrix takes no more numbers") };
        let pool = &mut *pool.write().unwrap_or_else(|poisoned| poisoned.into_inner());
        let place = pool.held::<T>().len() + (pool.ends.len() / 8) as usize;
        pool.digest.write(&bytes);
        // A `Vec` grows by doubling.
        let needed = number.bytes() + size_of::<T>();
        if needed <= pool.room {
            pool.room -= needed;
            pool.memory.grow(needed);
            let held = pool.held.get_or_insert_with(|| Box::new(Vec::<T>::new()));
            held.downcast_mut::<Vec<T>>().expect("the ring decides the type").push(number);
        } else {
            pool.room = 0;
            pool.encodings.append(&bytes)?;
            pool.ends.append(&pool.encodings.len().to_le_bytes())?;
        }
        Ok(Self::word_at(place))
    }

    /// A hash of all that a growing pool has been given, in its order.
    pub(super) fn digest(&self) -> u64 {
        let Some(Pool::Growing(pool)) = self.all().first().map(|pool| &**pool) else { return 0 };
        pool.read().unwrap_or_else(|poisoned| poisoned.into_inner()).digest.finish()
    }

    /// Gives `visit` the number if it is in memory, and else appends its encoding to `bytes`.
    #[inline]
    fn find<T: Number, U>(
        &self,
        word: u64,
        ring: Ring,
        bytes: &mut Vec<u8>,
        visit: impl FnOnce(&T, &mut Vec<u8>) -> U,
    ) -> Result<Option<U>> {
        if word & POOLED == 0 || !ring.has_long_numbers() {
            return Ok(Some(visit(&T::from_word(word, ring), bytes)));
        }
        self.find_pooled(word, bytes, visit)
    }

    fn find_pooled<T: Number, U>(
        &self,
        word: u64,
        bytes: &mut Vec<u8>,
        visit: impl FnOnce(&T, &mut Vec<u8>) -> U,
    ) -> Result<Option<U>> {
        let place = (word % (1 << PLACE_BITS)) as usize;
        match &*self.all()[((word ^ POOLED) >> PLACE_BITS) as usize] {
            Pool::Grid(grid) => Ok(Some(visit(&grid.grid().entries[place], bytes))),
            Pool::Growing(pool) => {
                let pool = pool.read().unwrap_or_else(|poisoned| poisoned.into_inner());
                match pool.held().get(place) {
                    Some(number) => Ok(Some(visit(number, bytes))),
                    None => pool.read_encoding((place - pool.held::<T>().len()) as u64, bytes).map(|()| None),
                }
            }
        }
    }

    #[inline]
    pub(crate) fn number<T: Number>(&self, word: u64, ring: Ring) -> Result<T> {
        let mut bytes = Vec::new();
        let held = self.find(word, ring, &mut bytes, |number: &T, _| number.clone())?;
        held.or_else(|| T::decode(&mut &bytes[..], ring)).ok_or_else(damaged)
    }

    pub(super) fn fraction(&self, word: u64) -> Result<(IBig, UBig)> {
        let mut bytes = Vec::new();
        let held = self.find(word, Ring::Rationals, &mut bytes, |number: &RBig, _| number.clone().into_parts())?;
        held.or_else(|| take_fraction(&mut &bytes[..])).ok_or_else(damaged)
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.all().iter().any(|pool| match &**pool {
            Pool::Grid(_) => true,
            Pool::Growing(pool) => {
                let pool = pool.read().unwrap_or_else(|poisoned| poisoned.into_inner());
                pool.held.is_some() || pool.ends.len() > 0
            }
        })
    }

    /// Appends the number as a gfm file holds it. A fraction from the disk is not reduced again on the way.
    #[inline]
    pub(crate) fn encode<T: Number>(&self, word: u64, ring: Ring, bytes: &mut Vec<u8>) -> Result<()> {
        self.find(word, ring, bytes, T::encode).map(drop)
    }

    /// All the pools of several matrices, and for each of those how its words change, if they do.
    pub(super) fn joined<'a>(each: impl Iterator<Item = &'a Self>) -> (Self, Vec<Option<Renumbering>>) {
        let (mut all, mut numbers) = (Vec::new(), HashMap::new());
        let mut number_of = |pool: &Arc<Pool>| {
            *numbers.entry(Arc::as_ptr(pool)).or_insert_with(|| {
                all.push(pool.clone());
                all.len() as u64 - 1
            })
        };
        let mut renumbering = |own: &Self| {
            let new: Vec<u64> = own.all().iter().map(&mut number_of).collect();
            (!new.iter().copied().eq(0..new.len() as u64)).then_some(Renumbering(new))
        };
        let renumberings = each.map(&mut renumbering).collect();
        assert!((all.len() as u64) < POOLED >> PLACE_BITS, "no stack has millions of matrices");
        (Self((!all.is_empty()).then(|| all.into())), renumberings)
    }
}

/// The new number of each pool.
pub(super) struct Renumbering(Vec<u64>);

impl Renumbering {
    pub(super) fn of(&self, word: u64) -> u64 {
        match word & POOLED {
            0 => word,
            _ => POOLED | self.0[((word ^ POOLED) >> PLACE_BITS) as usize] << PLACE_BITS | (word % (1 << PLACE_BITS)),
        }
    }
}
