//! Minimal polynomials, Kronecker products, repeated picks and stored factors, against their definitions.

use super::*;
use crate::dense::Selection;
use crate::error::ErrorKind;
use crate::reference::{SeededRng, fields};
use crate::store::{Entry, Rect, Sorter};

/// In memory, out of core, and on workers.
fn fixtures(field: Field) -> [Fixture; 3] {
    let disk = Simulated::default();
    let on_workers = Fixture::on(&disk, field, 2 * tight(field), 1e9).with_workers(&disk);
    [Fixture::new(field, ROOMY), Fixture::new(field, 2 * tight(field)), on_workers]
}

fn kronecker(a: &Naive, b: &Naive) -> Naive {
    let entry = |row: usize, col: usize| {
        a.field.mul(a.entries[row / b.rows()][col / b.cols], b.entries[row % b.rows()][col % b.cols])
    };
    Naive::from_fn(a.field, a.rows() * b.rows(), a.cols * b.cols, entry)
}

/// The first dependence among the powers, each as one long vector.
fn minpoly(matrix: &Naive) -> Vec<u64> {
    let (field, size) = (matrix.field, matrix.cols);
    let powers: Vec<Naive> =
        std::iter::successors(Some(Naive::identity(field, size)), |power| Some(power.times(matrix)))
            .take(size + 1)
            .collect();
    let columns =
        Naive::from_fn(field, size * size, size + 1, |place, power| powers[power].entries[place / size][place % size]);
    let (pivots, form) = columns.eliminate();
    let degree = pivots.len();
    std::iter::once(1).chain((0..degree).rev().map(|power| field.neg(form.entries[power][degree]))).collect()
}

#[test]
fn the_minimal_polynomial_is_the_first_dependence_among_the_powers() {
    let rng = &mut SeededRng::new(1);
    // Over the smallest fields, vectors are often unlucky.
    for (round, field) in
        [Field::GF2, Field::any(3, 1)].repeat(40).into_iter().chain(fields().into_iter().take(8)).enumerate()
    {
        let side = 1 + rng.below(4);
        let block = Naive::random(field, side, side, rng);
        let size = rng.below(20);
        let matrix =
            match round % 5 {
                0 => Naive::awkward(field, size, size, rng),
                1 => kronecker(&Naive::identity(field, size / 4), &block),
                2 => {
                    kronecker(&Naive::from_fn(field, 4, 4, |row, col| u64::from(col == row || col == row + 1)), &block)
                }
                3 => Naive::from_fn(field, size, size, |row, col| u64::from(col == row + 1 && rng.below(4) > 0)),
                _ => Naive::from_fn(field, size, size, |row, col| {
                    if col >= row && rng.below(6) == 0 { rng.element(field) } else { 0 }
                }),
            };
        let order = rng.shuffled(matrix.cols);
        let matrix = matrix.pick(&order, &order);
        let fixture = &fixtures(field)[round % 3];
        let divisors = fixture.run(|run| minimal_polynomial(run, &matrix.lazy())).unwrap();
        assert_eq!(divisors.coefficients(&fixture.engine.dense(field)).unwrap(), minpoly(&matrix), "{matrix:?}");
    }
}

fn listed(matrix: &LazyMatrix, rect: &Rect) -> Option<Vec<Entry>> {
    matrix.part(rect).few_entries(usize::MAX).unwrap().map(|mut entries| {
        entries.sort_unstable();
        entries
    })
}

fn as_list(matrix: &Naive) -> LazyMatrix {
    let mut sorter = Sorter::new(&crate::reference::workspace(ROOMY), matrix.rows(), matrix.cols).unwrap();
    matrix.block().view().nonzero_entries().for_each(|(row, col, value)| sorter.push(row, col, value).unwrap());
    sorter.finish_distinct(matrix.field).unwrap()
}

#[test]
fn products_and_picks_read_and_list_alike() {
    let rng = &mut SeededRng::new(2);
    let mut lists = 0;
    for field in fields() {
        let draw = |rng: &mut SeededRng, most: usize| {
            let (rows, cols, odds) = (1 + rng.below(most), 1 + rng.below(most), [1, 12][rng.below(2)]);
            Naive::from_fn(field, rows, cols, |_, _| if rng.below(odds) == 0 { rng.element(field) } else { 0 })
        };
        let (a, b) = (draw(rng, 6), draw(rng, 40));
        let fixture = Fixture::new(field, ROOMY);
        let product = |a: &Naive, b: &Naive| {
            (fixture.run(|run| Ok(run.kronecker(&as_list(a), &as_list(b)))).unwrap(), kronecker(a, b))
        };
        let [rows, cols] = [b.rows(), b.cols].map(|len| {
            let ranges: Vec<_> = (0..12).map(|_| rng.below(len)).map(|start| start..len.min(start + 3)).collect();
            ranges.into_iter().flatten().collect::<Vec<_>>()
        });
        let [row_list, col_list] = [&rows, &cols].map(|numbers| numbers.iter().copied().collect::<Selection>());
        let picked = (as_list(&b).select(&row_list, &col_list), b.pick(&rows, &cols));
        for (lazy, expected) in [product(&a, &b), product(&b, &a), picked] {
            assert_eq!(Naive::read(&lazy), expected);
            let rect = Rect::new(rng.below(lazy.rows())..lazy.rows(), 0..1 + rng.below(lazy.cols()));
            if let Some(entries) = listed(&lazy, &rect) {
                assert_eq!(Some(entries), listed(&as_list(&expected), &rect));
                lists += 1;
            }
        }
    }
    assert!(lists > fields().len() * 3 / 2, "only {lists} were listed");
}

#[test]
fn stored_factors_solve_as_their_matrix_does() {
    let rng = &mut SeededRng::new(3);
    for (round, field) in fields().into_iter().enumerate() {
        let a = Naive::awkward(field, rng.below(40), rng.below(40), rng);
        let roomy = Fixture::new(field, ROOMY);
        let factors = roomy.run(|run| plu(run, &a.lazy())).unwrap().0.map(|factor| on_file(&Naive::read(&factor)));
        let stored = StoredFactors::new(factors);
        let [left, right] = [Naive::random(field, 2, a.rows(), rng), Naive::random(field, a.cols, 2, rng)];
        let unlikely = [Naive::awkward(field, a.rows(), 3, rng), Naive::awkward(field, 3, a.cols, rng)];
        let systems = [
            (a.times(&right), false),
            (left.times(&a), true),
            (unlikely[0].clone(), false),
            (unlikely[1].clone(), true),
        ];
        for (b, is_left) in systems {
            let told = |x: Result<LazyMatrix>| {
                x.map(|x| Naive::read(&x)).map_err(|error| (error.to_string(), error.failing_side()))
            };
            let anew = |run: &Run<'_>| Ok(solve_with_rank(run, &a.lazy(), &b.lazy(), is_left)?.0);
            let (expected, small) = (told(roomy.run(anew)), Fixture::new(field, ROOMY).for_small_jobs());
            assert_eq!(told(small.run_at_once(anew)), expected);
            assert_eq!(told(fixtures(field)[round % 3].run(|run| stored.solve(run, &b.lazy(), is_left))), expected);
            assert_eq!(told(small.run_at_once(|run| stored.solve(run, &b.lazy(), is_left))), expected);
        }
    }
}

#[test]
fn an_entry_out_of_place_in_a_factor_is_refused() {
    let field = Field::any(7, 1);
    let rng = &mut SeededRng::new(4);
    let fixture = Fixture::new(field, ROOMY);
    let a = Naive::invertible(field, 12, rng);
    let factors = fixture.run(|run| plu(run, &a.lazy())).unwrap().0.map(|factor| Naive::read(&factor));
    for (which, row, col) in (0..3).flat_map(|which| (0..144).map(move |place| (which, place / 12, place % 12))) {
        let mut changed = factors.clone();
        let entry = &mut changed[which].entries[row][col];
        *entry = if which == 2 && row == col { 0 } else { field.add(*entry, 1) };
        let outcome = StoredFactors::new(changed.map(|factor| on_file(&factor)))
            .check(LazyMatrix::clone, &fixture.engine.workspace);
        let is_free = which == 1 && col < row || which == 2 && col > row;
        assert_eq!(
            outcome.err().map(|error| error.kind()),
            (!is_free).then_some(ErrorKind::Input),
            "{which} {row} {col}"
        );
    }
}

/// There are more blocks than sequences, and some are long, so that every round and every survivor has its turn.
#[test]
fn polynomials_of_hidden_jordan_blocks_are_known() {
    let rng = &mut SeededRng::new(2);
    for field in [Field::GF2, Field::GF2, Field::any(3, 1), Field::any(2, 8), Field::any(3, 2), Field::any(65521, 1)] {
        let lens = [23, 9, 9, 4, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 5];
        let blocks = lens.map(|len| (rng.element(field) % 3, len));
        let diagonal: Vec<_> =
            blocks.iter().flat_map(|&(root, len)| (1..=len).map(move |row| (root, row < len))).collect();
        let size = diagonal.len();
        let jordan = Naive::from_fn(field, size, size, |row, col| match diagonal[row] {
            (root, _) if col == row => root,
            (_, goes_on) => u64::from(goes_on && col == row + 1),
        });
        let change = Naive::invertible(field, size, rng);
        let fixture = &fixtures(field)[0];
        let matrix = change.times(&jordan).times(&fixture.matrix(|run| invert(run, &change.lazy()))).lazy();
        let with_roots = |multiplicity: &dyn Fn(Vec<usize>) -> usize| {
            let lens_of = |root| blocks.iter().filter(|block| block.0 == root).map(|block| block.1).collect();
            (0..3).flat_map(|root| vec![root; multiplicity(lens_of(root))]).fold(vec![1], |product: Vec<u64>, root| {
                let at = |place: usize| product.get(place).copied().unwrap_or(0);
                (0..=product.len())
                    .map(|place| field.sub(at(place), field.mul(root, at(place.wrapping_sub(1)))))
                    .collect()
            })
        };
        let found = |algorithm: fn(&Run<'_>, &LazyMatrix) -> Result<Rounds>| {
            let fixture = &fixtures(field)[0];
            fixture.run(|run| algorithm(run, &matrix)).unwrap().coefficients(&fixture.engine.dense(field)).unwrap()
        };
        assert_eq!(found(characteristic_polynomial), with_roots(&|lens| lens.iter().sum()));
        assert_eq!(found(minimal_polynomial), with_roots(&|lens| lens.into_iter().max().unwrap_or(0)));
    }
}

#[test]
fn small_jobs_give_the_forms_and_kernels_of_the_schoolbook() {
    let rng = &mut SeededRng::new(9);
    for field in fields() {
        let small = Fixture::new(field, ROOMY).for_small_jobs();
        for _ in 0..12 {
            let a = Naive::awkward(field, rng.below(30), rng.below(45), rng);
            let (pivots, expected) = a.eliminate();
            let (form, cols) = small.run_at_once(|run| rref(run, &a.lazy())).unwrap();
            assert_eq!(Naive::read(&form), expected);
            assert!(cols.iter().eq(pivots.iter().map(|pivot| pivot.1)));
            let basis = Naive::read(&small.run_at_once(|run| kernel(run, &a.lazy())).unwrap());
            assert_eq!((basis.eliminate().0.len(), &basis.eliminate().1), (a.cols - pivots.len(), &basis));
            assert!(a.times(&basis.transposed()).block().view().is_zero());
        }
    }
}
