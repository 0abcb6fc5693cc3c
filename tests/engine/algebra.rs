//! The matrix algebra against dense Boolean arrays.

use fastrand::Rng;
use k2path::{Backend, Error, Evaluator, Expr, Matrix, Plan};

use crate::oracle::{evaluators, seeds};

#[derive(Clone, PartialEq)]
struct Dense {
    shape: (u32, u32),
    cells: Vec<bool>,
}

impl Dense {
    fn from_fn(shape: (u32, u32), mut cell: impl FnMut(u32, u32) -> bool) -> Self {
        Self { shape, cells: (0..shape.0 * shape.1).map(|at| cell(at / shape.1, at % shape.1)).collect() }
    }

    fn get(&self, row: u32, column: u32) -> bool {
        self.cells[(row * self.shape.1 + column) as usize]
    }

    /// Noise of some density, with or without a rectangle that makes full blocks.
    fn random(rng: &mut Rng, shape: (u32, u32)) -> Self {
        let density = [0.0, 0.003, 0.02, 0.1, 0.5, 1.0][rng.usize(..6)];
        let [rows, columns] =
            [shape.0, shape.1].map(|size| rng.u32(..=size / 3) & !7..size - rng.u32(..=size / 3));
        let solid = rng.u8(..3) == 0;
        Self::from_fn(shape, |row, column| {
            rng.f64() < density || (solid && rows.contains(&row) && columns.contains(&column))
        })
    }

    fn identity(side: u32) -> Self {
        Self::from_fn((side, side), |row, column| row == column)
    }

    fn transpose(&self) -> Self {
        Self::from_fn((self.shape.1, self.shape.0), |row, column| self.get(column, row))
    }

    fn zip(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Self {
        Self::from_fn(self.shape, |row, column| keep(self.get(row, column), other.get(row, column)))
    }

    fn product(&self, other: &Self) -> Self {
        Self::from_fn((self.shape.0, other.shape.1), |row, column| {
            (0..self.shape.1).any(|k| self.get(row, k) && other.get(k, column))
        })
    }

    fn closure(&self) -> Self {
        let longer = self.zip(&self.product(self), |a, b| a || b);
        if longer == *self { longer } else { longer.closure() }
    }

    fn list(&self) -> Vec<(u32, u32)> {
        (0..)
            .zip(&self.cells)
            .filter(|(_, set)| **set)
            .map(|(at, _)| (at / self.shape.1, at % self.shape.1))
            .collect()
    }

    /// The same cells, stored as they are or as a transposed matrix.
    fn matrix(&self, backend: Backend, transposed: bool) -> Matrix {
        if transposed {
            return self.transpose().matrix(backend, false).transpose();
        }
        Matrix::from_cells(self.shape.0, self.shape.1, self.list()).unwrap().to_backend(backend).unwrap()
    }
}

type Both = (Expr, Dense);
const OPERATIONS: u8 = 11;

/// Applies an operation whose result has a given shape, square for those from 7 on.
fn operation(
    which: u8,
    shape: (u32, u32),
    rng: &mut Rng,
    operand: &mut dyn FnMut(&mut Rng, (u32, u32)) -> Both,
) -> Both {
    let middle = if rng.bool() { shape.1 } else { rng.u32(1..40) };
    let (a, dense) = operand(
        rng,
        [(shape.1, shape.0), (shape.0, middle)].get(usize::from(which)).copied().unwrap_or(shape),
    );
    let (b, other) = operand(rng, if which == 1 { (middle, shape.1) } else { shape });
    let star = |dense: &Dense| dense.closure().zip(&Dense::identity(shape.0), |a, b| a || b);
    match which {
        0 => (a.transpose(), dense.transpose()),
        1 => (a.product(b), dense.product(&other)),
        2 => (a.sum(b), dense.zip(&other, |a, b| a || b)),
        3 => (a.intersection(b), dense.zip(&other, |a, b| a && b)),
        4 => (a.difference(b), dense.zip(&other, |a, b| a && !b)),
        5 => (a.symmetric_difference(b), dense.zip(&other, |a, b| a != b)),
        6 => (a, dense),
        7 => (a.closure(), dense.closure()),
        8 => (a.reflexive_closure(), star(&dense)),
        9 => {
            let exponent = rng.u32(..8);
            (
                a.power(exponent),
                (0..exponent).fold(Dense::identity(shape.0), |power, _| power.product(&dense)),
            )
        }
        _ => match rng.u8(..4) {
            0 => (a.product(b.closure()), dense.product(&other.closure())),
            1 => (a.closure().product(b), dense.closure().product(&other)),
            2 => (a.product(b.reflexive_closure()), dense.product(&star(&other))),
            _ => (a.reflexive_closure().product(b), star(&dense).product(&other)),
        },
    }
}

fn restrict((expr, dense): Both, which: u8, rng: &mut Rng) -> Both {
    let (r, c) = (rng.u32(..dense.shape.0), rng.u32(..dense.shape.1));
    let kept = Dense::from_fn(dense.shape, |row, column| {
        dense.get(row, column) && (which & 1 == 0 || row == r) && (which & 2 == 0 || column == c)
    });
    ([expr.clone(), expr.row(r), expr.column(c), expr.cell(r, c)][usize::from(which)].clone(), kept)
}

fn check(evaluator: &Evaluator, (expr, expected): &Both) -> Matrix {
    let plan = Plan::from_expr(expr).unwrap();
    let answer = evaluator.run(&plan).unwrap();
    let result = answer.to_matrix().unwrap();
    assert_eq!((result.shape(), result.count()), (expected.shape, expected.list().len() as u64), "{plan:?}");
    for mut cells in [result.cells().collect::<Vec<_>>(), answer.ids().collect()] {
        cells.sort_unstable();
        assert_eq!(cells, expected.list(), "{plan:?} on {evaluator:?}");
    }
    assert_eq!(result, expected.matrix(Backend::K2, false));
    result
}

#[test]
fn every_operation_restriction_transposition_and_backend_agrees() {
    let evaluators = evaluators();
    // Each round covers operation × restriction × the transposition of each operand × backend.
    for seed in seeds(6 * u64::from(OPERATIONS) * 32) {
        let (mut rng, case) = (Rng::with_seed(seed), seed / u64::from(OPERATIONS));
        let (which, backend) =
            ((seed % u64::from(OPERATIONS)) as u8, [Backend::K2, Backend::Csr][case as usize >> 4 & 1]);
        let rows = rng.u32(1..70);
        let shape = (rows, if which < 7 && rng.bool() { rng.u32(1..70) } else { rows });
        let mut transpositions = case >> 1;
        let both = operation(which, shape, &mut rng, &mut |rng, shape| {
            let dense = Dense::random(rng, shape);
            transpositions >>= 1;
            (dense.matrix(backend, transpositions & 1 == 1).into(), dense)
        });
        println!("seed {seed}");
        check(&evaluators[case as usize / 32 % evaluators.len()], &restrict(both, case as u8 % 4, &mut rng));
    }
}

fn nested(rng: &mut Rng, shape: (u32, u32), depth: u32) -> Both {
    if depth == 0 {
        if shape.0 == shape.1 && rng.u8(..12) == 0 {
            return (Expr::identity(shape.0), Dense::identity(shape.0));
        }
        let dense = Dense::random(rng, shape);
        return (
            dense.matrix(if rng.u8(..4) == 0 { Backend::Csr } else { Backend::K2 }, rng.bool()).into(),
            dense,
        );
    }
    let which = rng.u8(..if shape.0 == shape.1 { OPERATIONS } else { 7 });
    let both = operation(which, shape, rng, &mut |rng, shape| nested(rng, shape, depth - 1));
    restrict(both, if rng.u8(..4) == 0 { rng.u8(..4) } else { 0 }, rng)
}

#[test]
fn nested_expressions_agree() {
    let evaluators = evaluators();
    for seed in seeds(900) {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let side = rng.u32(1..40);
        check(
            &evaluators[seed as usize % evaluators.len()],
            &nested(&mut rng, (side, side), 2 + seed as u32 % 2),
        );
    }
}

#[test]
fn cells_rows_columns_and_ranges_are_read_back() {
    for seed in seeds(200) {
        let mut rng = Rng::with_seed(seed);
        let shape = (rng.u32(1..70), rng.u32(1..70));
        let dense = Dense::random(&mut rng, shape);
        let matrix = dense.matrix(if rng.bool() { Backend::Csr } else { Backend::K2 }, rng.bool());
        let (r, c, all) = (rng.u32(..shape.0), rng.u32(..shape.1), dense.list());
        assert!(
            Dense::from_fn(shape, |row, column| matrix.get(row, column)) == dense && !matrix.get(shape.0, 0)
        );
        assert!(matrix.row(r).eq(all.iter().filter(|cell| cell.0 == r).map(|cell| cell.1)));
        assert!(matrix.column(c).eq(all.iter().filter(|cell| cell.1 == c).map(|cell| cell.0)));
        let mut within: Vec<_> = matrix.range(r.., ..=c).collect();
        within.sort_unstable();
        assert!(within.iter().eq(all.iter().filter(|cell| cell.0 >= r && cell.1 <= c)));
        let changed = Dense::from_fn(shape, |row, column| dense.get((row + 1) % shape.0, column));
        assert_eq!(matrix == changed.matrix(Backend::K2, rng.bool()), dense == changed);
        let mut file = Vec::new();
        matrix.write_matrix_market(&mut file).unwrap();
        assert_eq!(Matrix::read_matrix_market(&file[..]).unwrap(), matrix);
    }
}

#[test]
fn the_largest_side_works() {
    let (side, last) = (u32::MAX, u32::MAX - 1);
    let matrix = Matrix::from_cells(side, side, [(0, last), (last, 1 << 31)]).unwrap();
    for evaluator in evaluators() {
        let run = |expr: Expr| evaluator.run(Plan::from_expr(&expr).unwrap()).unwrap().to_matrix().unwrap();
        assert_eq!(
            run(Expr::from(&matrix).closure().difference(&matrix)).cells().collect::<Vec<_>>(),
            [(0, 1 << 31)]
        );
        assert_eq!(run(Expr::from(&matrix).closure().column(1 << 31)).count(), 2);
    }
}

#[test]
fn faults_are_errors() {
    let (wide, square) = (Expr::from(Matrix::from_cells(2, 3, [(0, 2)]).unwrap()), Expr::identity(2));
    for mismatched in [
        wide.sum(&square),
        wide.product(&square),
        wide.difference(wide.transpose()),
        wide.closure(),
        wide.power(2),
    ] {
        assert!(matches!(Plan::from_expr(&mismatched), Err(Error::Shape { .. })));
    }
    assert!(matches!(Plan::from_expr(&wide.row(2)), Err(Error::Invalid(_))));
    assert!(matches!(Matrix::from_cells(2, 3, [(0, 3)]), Err(Error::Invalid(_))));
    let deep = (0..100_000).fold(square.clone(), |expr, _| expr.closure());
    let large = (0..60).fold(square, |expr, _| expr.product(&expr));
    assert!([deep, large].iter().all(|expr| matches!(Plan::from_expr(expr), Err(Error::Limit(_)))));
}

#[test]
fn the_deepest_expression_runs() {
    let shift = Expr::from(Matrix::from_cells(9, 9, (0..9).map(|row| (row, (row + 1) % 9))).unwrap());
    let deep = (0..249)
        .fold(shift.clone(), |expr, _| expr.product(&shift).symmetric_difference(Expr::identity(9).row(0)));
    let plan = Plan::from_expr(&deep).unwrap();
    let result = Evaluator::new().run(plan).unwrap().to_matrix().unwrap();
    assert_eq!(result.row(1).collect::<Vec<_>>(), [(1 + 250) % 9]);
}

#[test]
fn matrix_market_kinds_are_read() {
    let read = |text: &str| Matrix::read_matrix_market(text.as_bytes());
    for (text, cells) in [
        (
            "%%MatrixMarket matrix coordinate real general\r\n% note\r\n\r\n3 3 2\r\n1 2 0.5\r\n3 3 0\r\n",
            vec![(0, 1)],
        ),
        ("%%MatrixMarket MATRIX Coordinate Pattern Symmetric\n3 3 2\n2 1\n3 3", vec![(0, 1), (1, 0), (2, 2)]),
        ("%%MatrixMarket matrix coordinate complex hermitian\n3 3 1\n3 1 0 1\n", vec![(0, 2), (2, 0)]),
        (
            "%%MatrixMarket matrix array integer general\n3 3\n0\n1\n0\n0\n0\n0\n2\n0\n0\n",
            vec![(1, 0), (0, 2)],
        ),
        ("%%MatrixMarket matrix array real skew-symmetric\n3 3\n0\n0\n4\n", vec![(2, 1), (1, 2)]),
    ] {
        assert_eq!(read(text).unwrap(), Matrix::from_cells(3, 3, cells).unwrap(), "{text}");
    }
    let banner = "%%MatrixMarket matrix coordinate pattern general\n";
    for (text, message) in [
        ("1 1 0".to_owned(), ":1: expected a banner"),
        (format!("{banner}2 2 1\n3 1\n"), ":3: index 3 is outside 1 to 2"),
        (format!("{banner}2 2 2\n1 1\n"), ":3: the file ends 1 entries short"),
        (format!("{banner}2 2 0\n1 1\n"), ":3: there are more entries"),
        (format!("{banner}2 x 0\n"), ":2: \"x\" is not a size"),
    ] {
        let error = read(&text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
