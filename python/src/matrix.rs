//! Matrix expressions, each computed once, when its cells are first needed.

use std::{
    fs::File,
    io::BufReader,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use k2path::{CancelToken, Error, Expr, Plan, Result};
use pyo3::prelude::*;

use crate::{
    calls,
    engine::{Engine, Settings},
    graph::Graph,
    output,
    question::Question,
    table::{Numbers, Table},
};

/// An operand with more operations than this is computed first, so that a loop cannot grow an
/// expression without end.
const MOST_PENDING: u32 = 64;

/// For matrices that come from no graph. It is set under the GIL.
static SHARED_ENGINE: OnceLock<Arc<Engine>> = OnceLock::new();

#[pyclass(frozen, module = "k2path._native")]
pub struct Matrix {
    expr: Expr,
    /// The operations in `expr`.
    pending: u32,
    value: OnceLock<k2path::Matrix>,
    engine: Arc<Engine>,
}

impl Matrix {
    fn computed(value: k2path::Matrix, engine: Arc<Engine>) -> Self {
        Self { expr: Expr::from(&value), pending: 0, value: value.into(), engine }
    }

    fn standalone(py: Python<'_>, value: k2path::Matrix) -> PyResult<Self> {
        if let Some(engine) = SHARED_ENGINE.get() {
            return Ok(Self::computed(value, Arc::clone(engine)));
        }
        let engine = calls::tiny(py, || Engine::new(py, &Settings::default()))?;
        Ok(Self::computed(value, Arc::clone(SHARED_ENGINE.get_or_init(|| engine))))
    }

    /// What stands for this matrix in a larger expression, and the operations in that.
    fn operand(&self, py: Python<'_>) -> PyResult<(Expr, u32)> {
        match self.value.get().is_some() || self.pending > MOST_PENDING {
            true => Ok((self.value(py)?.into(), 0)),
            false => Ok((self.expr.clone(), self.pending)),
        }
    }

    fn derived(&self, expr: Expr, pending_below: u32) -> Self {
        Self { expr, pending: pending_below + 1, value: OnceLock::new(), engine: Arc::clone(&self.engine) }
    }

    /// Runs the expression, or a part of it, and does long work on the result.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Engine, k2path::Answer, &CancelToken) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let expr = self.value.get().map_or_else(|| self.expr.clone(), Expr::from);
        let engine = Arc::clone(&self.engine);
        calls::long(py, move |token| {
            let answer = engine.run_with(Plan::from_expr(&expr)?, &calls::options(token, None))?;
            work(&engine, answer, token)
        })
    }

    fn value(&self, py: Python<'_>) -> PyResult<&k2path::Matrix> {
        match self.value.get() {
            Some(value) => Ok(value),
            None => {
                self.run(py, |_, answer, _| answer.to_matrix()).map(|value| self.value.get_or_init(|| value))
            }
        }
    }
}

fn little_endian(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))
}

#[pymethods]
impl Matrix {
    #[staticmethod]
    fn of_question(py: Python<'_>, question: &Question) -> PyResult<Self> {
        let value = question.0.long(py, |asked, plan, token| {
            asked.graph.engine.run_with(plan, &asked.options(token))?.to_matrix()
        })?;
        Ok(Self::computed(value, Arc::clone(&question.0.graph.engine)))
    }

    /// `rows` and `columns` are arrays of 32-bit numbers.
    #[staticmethod]
    fn from_cells(py: Python<'_>, shape: (u32, u32), rows: &[u8], columns: &[u8]) -> PyResult<Self> {
        let cells: Vec<_> = little_endian(rows).zip(little_endian(columns)).collect();
        Self::standalone(py, calls::long(py, move |_| k2path::Matrix::from_cells(shape.0, shape.1, cells))?)
    }

    #[staticmethod]
    fn read_matrix_market(py: Python<'_>, path: PathBuf) -> PyResult<(Self, (u32, u32))> {
        let file = BufReader::new(File::open(path)?);
        let value = calls::long(py, move |_| k2path::Matrix::read_matrix_market(file))?;
        let shape = value.shape();
        Ok((Self::standalone(py, value)?, shape))
    }

    fn write_matrix_market(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let value = self.value(py)?.clone();
        output::write(py, &path, move |out, _| value.write_matrix_market(out))
    }

    /// `number` is the exponent, the row or the column, where the operation has one.
    fn unary(&self, py: Python<'_>, operation: &str, number: u32) -> PyResult<Self> {
        let (expr, pending) = self.operand(py)?;
        let expr = calls::tiny(py, || match operation {
            "transpose" => Ok(expr.transpose()),
            "closure" => Ok(expr.closure()),
            "reflexive_closure" => Ok(expr.reflexive_closure()),
            "power" => Ok(expr.power(number)),
            "row" => Ok(expr.row(number)),
            "column" => Ok(expr.column(number)),
            _ => Err(Error::Invalid(format!("{operation:?} is no operation"))),
        })?;
        Ok(self.derived(expr, pending))
    }

    fn binary(&self, py: Python<'_>, operator: &str, other: &Self) -> PyResult<Self> {
        let (left, pending_left) = self.operand(py)?;
        let (right, pending_right) = other.operand(py)?;
        let expr = calls::tiny(py, || match operator {
            "@" => Ok(left.product(right)),
            "|" => Ok(left.sum(right)),
            "&" => Ok(left.intersection(right)),
            "-" => Ok(left.difference(right)),
            "^" => Ok(left.symmetric_difference(right)),
            _ => Err(Error::Invalid(format!("{operator:?} is no operator"))),
        })?;
        Ok(self.derived(expr, pending_left + pending_right))
    }

    fn known_count(&self) -> Option<u64> {
        self.value.get().map(k2path::Matrix::count)
    }

    fn count(&self, py: Python<'_>) -> PyResult<u64> {
        self.value(py).map(k2path::Matrix::count)
    }

    fn size_in_bytes(&self, py: Python<'_>) -> PyResult<u64> {
        self.value(py).map(k2path::Matrix::size_in_bytes)
    }

    /// A cell, if the matrix has been computed.
    fn known_cell(&self, py: Python<'_>, row: u32, column: u32) -> PyResult<Option<bool>> {
        calls::tiny(py, || Ok(self.value.get().map(|value| value.get(row, column))))
    }

    /// The rows and the columns of the cells.
    fn cells(&self, py: Python<'_>) -> PyResult<Vec<Numbers>> {
        self.run(py, |engine, answer, token| {
            engine.id_columns(&answer, &calls::options(token, None)).map(Numbers::of_ids)
        })
    }

    fn cell_list(&self, py: Python<'_>) -> PyResult<Vec<Vec<u32>>> {
        self.run(py, |engine, answer, token| {
            let ids = engine.id_columns(&answer, &calls::options(token, None))?;
            Ok(vec![ids.subjects, ids.objects])
        })
    }

    /// The cells as pairs of a graph's nodes.
    fn table(&self, py: Python<'_>, graph: &Graph) -> PyResult<Table> {
        let graph = graph.clone();
        self.run(py, move |engine, answer, token| {
            let ids = engine.id_columns(&answer, &calls::options(token, None))?;
            graph.name_ids(&["subject", "object"], vec![ids.subjects, ids.objects], token).map(Table::from)
        })
    }
}
