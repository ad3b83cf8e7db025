//! The passes over matrices of a ring, against grids of rationals, with so little memory that everything spills.

use dashu_ratio::RBig;

use crate::algorithms::entrywise;
use crate::dense::Grid;
use crate::domain::{Ring, Scalar};
use crate::formats::{self, Format, Input, ReadOptions};
use crate::kernel::Sign;
use crate::reference::{SeededRng, workspace};
use crate::store::{LazyMatrix, Workspace};

const RINGS: [Ring; 5] =
    [Ring::Rationals, Ring::Residues(12), Ring::Residues(1 << 64), Ring::Reals(None), Ring::Reals(Some(30))];

fn rounded(ring: Ring, value: RBig) -> RBig {
    let Scalar::Ring(_, value) = Scalar::of_rational(ring, value).unwrap() else { panic!("it is over a ring") };
    value
}

/// Zeros, short integers of both signs, and long fractions whose denominators are units in every ring.
fn random(ring: Ring, (rows, cols): (usize, usize), rng: &mut SeededRng) -> Grid<RBig> {
    let zeros = rng.below(8);
    Grid::from_fn(rows, cols, |_, _| match rng.below(8) {
        kind if kind < zeros => RBig::ZERO,
        kind if kind % 2 == 0 => rounded(ring, RBig::from(rng.below(9) as i64 - 4)),
        _ => rounded(ring, RBig::from(rng.below(1000) + 2).pow(25) / RBig::from(7).pow(rng.below(40) as _)),
    })
}

fn read(bytes: Vec<u8>, ring: Ring, workspace: &Workspace) -> LazyMatrix {
    let input = Input::from_stream("input", Box::new(std::io::Cursor::new(bytes)), workspace);
    let options = ReadOptions { field: ring.into(), header: Some(false), ..ReadOptions::default() };
    formats::read_all([input].into_iter(), &options, workspace).unwrap()[0].matrix()
}

/// The grid as it comes from a text, which is dense, or from triples, which are sparse.
fn stored(ring: Ring, grid: &Grid<RBig>, is_sparse: bool, workspace: &Workspace) -> LazyMatrix {
    let line = |place: usize| match (is_sparse, place / grid.cols, place % grid.cols) {
        (true, row, col) => format!("{} {} {}\n", row + 1, col + 1, grid[(row, col)]),
        (false, row, col) => format!("{}{}", grid[(row, col)], if col + 1 == grid.cols { "\n" } else { "," }),
    };
    let body: String = (0..grid.entries.len()).map(line).collect();
    let text = if is_sparse {
        format!("{} {} M\n{body}0 0 0\n", grid.rows, grid.cols)
    } else {
        format!("# field: {}\n{body}", ring)
    };
    read(text.into_bytes(), ring, workspace)
}

fn entries(matrix: &LazyMatrix) -> Grid<RBig> {
    Grid::from_fn(matrix.rows(), matrix.cols(), |row, col| matrix.rational(matrix.entry(row, col).unwrap()).unwrap())
}

fn through(format: Format, matrix: &LazyMatrix, workspace: &Workspace) -> LazyMatrix {
    let mut bytes = Vec::new();
    formats::write(matrix, (format, None), &mut bytes, "output", workspace).unwrap();
    read(bytes, matrix.ring(), workspace)
}

#[test]
fn passes_agree_with_grids_in_any_memory() {
    let rng = &mut SeededRng::new(1);
    for round in 0..60 {
        let (ring, workspace) = (RINGS[round % 5], &workspace([600, 1 << 24][round / 5 % 2]));
        let shape = (1 + rng.below(9), 1 + rng.below(9));
        let grids = [(); 2].map(|()| random(ring, shape, rng));
        let both = grids.each_ref().map(|grid| stored(ring, grid, rng.below(2) == 0, workspace));
        let ([a, b], [first, second]) = (&both, &grids);
        let each = |(rows, cols), entry: &dyn Fn(usize, usize) -> RBig| {
            Grid::from_fn(rows, cols, |row, col| rounded(ring, entry(row, col)))
        };

        let mixed = LazyMatrix::beside(&[b.clone(), a.clone(), b.clone()]).transposed();
        let expected = Grid::beside(&[second, first, second]).transposed();
        for format in [Format::Gfm, Format::Text, Format::Sms] {
            assert_eq!(entries(&through(format, &mixed, workspace)), expected, "{ring} {format}");
        }
        let difference = entrywise::sum(&both, Sign::Minus, workspace).unwrap();
        assert_eq!(entries(&difference), each(shape, &|row, col| &first[(row, col)] - &second[(row, col)]));
        let tripled = entrywise::scaled(a, &RBig::from(3), workspace).unwrap();
        assert_eq!(entries(&tripled), each(shape, &|row, col| &first[(row, col)] * RBig::from(3)));
        let product =
            |row: usize, col: usize| &first[(row / shape.0, col / shape.1)] * &second[(row % shape.0, col % shape.1)];
        assert_eq!(
            entries(&entrywise::kronecker(a, b, workspace).unwrap()),
            each((shape.0.pow(2), shape.1.pow(2)), &product)
        );

        let place = first.entries.iter().zip(&second.entries).position(|(a, b)| a != b);
        assert_eq!(
            entrywise::first_difference(&both, workspace).unwrap(),
            place.map(|place| (place / shape.1, place % shape.1))
        );
        assert_eq!(
            entrywise::first_difference(&[a.clone(), through(Format::Gfm, a, workspace)], workspace).unwrap(),
            None
        );
        let side = shape.0.min(shape.1);
        let trace = (0..side).fold(RBig::ZERO, |sum, place| sum + &first[(place, place)]);
        let square = a.row_range(0..side).col_range(0..side);
        assert_eq!(entrywise::trace(&square, workspace).unwrap(), Scalar::of_rational(ring, trace).unwrap());
    }
}

#[test]
fn many_long_numbers_come_back_from_the_disk() {
    let (ring, workspace) = (Ring::Rationals, &workspace(4096));
    let grid = Grid::from_fn(120, 100, |row, col| RBig::from(row + 2).pow(30) / RBig::from(col + 1));
    let matrix = through(Format::Gfm, &stored(ring, &grid, false, workspace).transposed(), workspace);
    assert_eq!(entries(&matrix), grid.transposed());
}

#[test]
fn a_huge_sparse_matrix_costs_its_entries() {
    let workspace = &workspace(1 << 20);
    for ring in RINGS {
        let matrix =
            read(b"1000000000 2000000000 M\n7 1999999999 5\n999999999 3 -1/7\n0 0 0\n".into(), ring, workspace);
        let twice =
            through(Format::Gfm, &entrywise::sum(&[matrix.clone(), matrix], Sign::Plus, workspace).unwrap(), workspace);
        let listed = twice.transposed().few_entries(9).unwrap().unwrap();
        let numbers: Vec<_> =
            listed.iter().map(|entry| (entry.row, entry.col, twice.rational(entry.value).unwrap())).collect();
        let seventh = rounded(ring, RBig::from(-1) / RBig::from(7));
        assert_eq!(
            numbers,
            [(1_999_999_998, 6, RBig::from(10)), (2, 999_999_998, rounded(ring, seventh * RBig::from(2)))]
        );
    }
}
