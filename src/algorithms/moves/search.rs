//! Spends the time that is allowed on whichever methods suit the matrix, and keeps the shortest program.

use std::time::{Duration, Instant};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::beam::{self, Beam};
use super::bits::{Bits, Route};
use super::deadline::Deadline;
use super::triangular::{self, Clearing};
use super::{FieldRows, Move, Program, Rows, shortest};
use crate::dense::footprint;
use crate::domain::Field;
use crate::progress::Progress;

/// Which cost leads furthest depends on the matrix: steep ones suit sparse matrices, and flat ones dense.
const EXPONENTS: [f64; 6] = [1.0, 0.5, 0.0, -0.5, -1.0, -2.0];

/// The least that a program for a matrix of this size takes to find.
pub(crate) fn memory_bytes(field: Field, size: usize, is_searching: bool) -> usize {
    let program = size.saturating_mul(size).saturating_mul(size_of::<Move<u64>>());
    let matrix = footprint(size, size, field.entry_bits());
    match is_searching {
        false => program.saturating_add(matrix.saturating_mul(2)),
        true if size == shortest::MAX_SIZE => shortest::MEMORY_BYTES,
        true => program.saturating_add(matrix.saturating_mul(4)).saturating_mul(2),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub(crate) may_swap: bool,
    pub(crate) time: Duration,
    /// What wide beams may take, beyond [`memory_bytes`].
    pub(crate) spare_bytes: usize,
}

/// Random orders of the rows and columns, which lead the methods to different programs.
struct Shuffler(ChaCha8Rng, Vec<usize>);

impl Shuffler {
    fn new(size: usize) -> Self {
        Self(ChaCha8Rng::seed_from_u64(0), (0..size).collect())
    }

    fn next(&mut self) -> &[usize] {
        (1..self.1.len()).for_each(|place| self.1.swap(place, self.0.next_u64() as usize % (place + 1)));
        &self.1
    }
}

/// The shortest so far.
struct Best<'a> {
    route: Route,
    may_swap: bool,
    least: usize,
    deadline: Deadline<'a>,
}

impl Best<'_> {
    /// Returns the length of the route as it would be printed.
    fn offer(&mut self, route: Option<Route>) -> usize {
        let Some(route) = route else { return usize::MAX };
        let route = if self.may_swap { route } else { route.without_swaps() };
        let len = route.xors.len();
        if len < self.route.xors.len() {
            self.route = route;
        }
        len
    }

    fn is_final(&self) -> bool {
        self.route.xors.len() == self.least || self.deadline.has_passed()
    }
}

impl Search {
    /// The matrix is invertible.
    pub(crate) fn run(self, matrix: &FieldRows, progress: &Progress) -> Program<u64> {
        let size = matrix.len();
        let deadline = Deadline::after(self.time, progress);
        // A row that is not yet a row of the goal takes a move.
        let is_done = |&row: &usize| {
            let mut cols = (0..size).filter(|&col| matrix.entry(row, col) != 0);
            cols.next().is_some_and(|col| matrix.entry(row, col) == 1 && (self.may_swap || col == row))
                && cols.next().is_none()
        };
        let least = size - (0..size).filter(is_done).count();
        let bits = || Bits::from_fn(size, |row, col| matrix.entry(row, col) == 1);
        let program = match matrix.field() {
            Field::GF2 if size <= shortest::MAX_SIZE => {
                return Program { is_shortest: true, ..shortest::route(&bits(), self.may_swap).into_program() };
            }
            Field::GF2 => {
                let route = plain_route(matrix, self.may_swap);
                self.over_bits(&bits(), Best { route, may_swap: self.may_swap, least, deadline }).into_program()
            }
            _ => self.over_larger_field(matrix, least, deadline),
        };
        Program { is_shortest: program.moves.len() == least, ..program }
    }

    fn over_larger_field(self, matrix: &FieldRows, least: usize, deadline: Deadline<'_>) -> Program<u64> {
        let mut shuffler = Shuffler::new(matrix.len());
        let started = Instant::now();
        let mut best = fold_scalings(Program::plain(matrix, self.may_swap), matrix);
        let attempt_time = started.elapsed();
        while best.moves.len() > least && attempt_time < deadline.time_left() {
            let attempt = fold_scalings(Program::in_order(matrix.clone(), shuffler.next(), self.may_swap), matrix);
            best = std::cmp::min_by_key(best, attempt, |program| program.moves.len());
        }
        best
    }

    fn over_bits(self, matrix: &Bits, mut best: Best<'_>) -> Route {
        let size = matrix.size;
        let mut shuffler = Shuffler::new(matrix.size);
        // These are the standard that is promised, so they do not heed the deadline.
        for width in 1..=size.ilog2() as usize + 1 {
            best.offer(triangular::route(matrix, Clearing::Sections(width)));
        }
        let most_moves = best.route.xors.len();
        let mut inverse = Bits::from_fn(size, |row, col| row == col);
        best.route.clone().without_swaps().xors.into_iter().for_each(|xor| inverse.xor(xor));
        let mut order = (0..size).collect::<Vec<_>>();
        let pairs = Clearing::Pairs { may_swap: self.may_swap, deadline: best.deadline };
        let mut attempts = 0;
        while !best.is_final() {
            let by_pairs =
                |matrix: &Bits| Some(triangular::route(&matrix.relabelled(&order), pairs)?.relabelled(&order));
            best.offer(by_pairs(matrix));
            best.offer(by_pairs(&inverse).map(|route| route.without_swaps().reversed()));
            order = shuffler.next().into();
            attempts += 1;
            if size <= beam::MAX_SIZE && attempts % 8 == 0 {
                self.tournament([matrix, &inverse], most_moves, &mut shuffler, &mut best);
            }
        }
        best.route
    }

    /// Narrow beams try every cost, wider ones the better half, and the winner gets the time that is left.
    fn tournament(
        self,
        [matrix, inverse]: [&Bits; 2],
        most_moves: usize,
        shuffler: &mut Shuffler,
        best: &mut Best<'_>,
    ) {
        let widest = (self.spare_bytes / Beam::bytes_a_node(matrix.size, most_moves)).max(1);
        let mut exponents = EXPONENTS.map(|exponent| (0, exponent)).to_vec();
        let mut width = (128 / matrix.size).clamp(1, widest);
        while !exponents.is_empty() && !best.is_final() {
            let mut slowest = Duration::ZERO;
            for (len, exponent) in &mut exponents {
                let order = shuffler.next();
                let started = Instant::now();
                let beam = Beam { exponent: *exponent, width, most_moves, deadline: best.deadline };
                let route = beam.route(&matrix.relabelled(order), &inverse.relabelled(order));
                (*len, slowest) =
                    (best.offer(route.map(|route| route.relabelled(order))), slowest.max(started.elapsed()));
            }
            exponents.sort_by_key(|entry| entry.0);
            exponents.truncate(if exponents.len() == 3 { 2 } else { exponents.len() / 2 });
            let left = best.deadline.time_left();
            let affordable = (0.85 * width as f64 * left.div_duration_f64(slowest)) as usize;
            width = if exponents.len() > 1 { (affordable / 16).min(8 * width) } else { affordable }.clamp(1, widest);
        }
    }
}

fn plain_route(matrix: &FieldRows, may_swap: bool) -> Route {
    let plain = Program::plain(matrix, may_swap);
    let mut ends = (0..matrix.len()).collect::<Vec<_>>();
    plain.swaps.iter().rev().for_each(|&(first, second)| ends.swap(first, second));
    Route { xors: plain.moves.iter().map(|step| (step.target, step.source)).collect(), ends }
}

/// A move that only scales a row becomes part of the last move on that row before it, if there is one.
fn fold_scalings(program: Program<u64>, matrix: &FieldRows) -> Program<u64> {
    let field = matrix.field();
    let mut moves = program.moves;
    let mut owed = vec![1; matrix.len()];
    moves.reverse();
    moves.retain_mut(|step| {
        let target = step.target as usize;
        let source = step.source as usize;
        let scale = std::mem::replace(&mut owed[target], 1);
        step.kept = field.mul(scale, step.kept);
        if target == source {
            owed[target] = step.kept;
        } else if (scale, owed[source]) != (1, 1) {
            // By now the source has already been scaled.
            step.added = matrix.quotient(&field.mul(scale, step.added), &owed[source]);
        }
        target != source
    });
    let scalings = (0..).zip(owed).filter(|&(_, kept)| kept != 1);
    moves.extend(scalings.map(|(row, kept)| Move { target: row, source: row, kept, added: 0 }));
    moves.reverse();
    Program { moves, ..program }
}
