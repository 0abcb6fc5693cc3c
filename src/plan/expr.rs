//! Matrix expressions, as users write them.

use std::sync::Arc;

use super::term::Term;
use crate::{
    error::{Error, Result},
    matrix::{Matrix, SetOp},
    syntax::MAX_STEPS,
};

/// Planning recurses on the depth of an expression.
const MAX_DEPTH: u32 = 500;

/// An expression over Boolean matrices, cheap to clone. Nothing is computed until a
/// [`Plan`](crate::Plan) made from it is run, so restrictions are pushed down and fused:
/// `a.row(r).product(b.closure())` never computes the closure of `b`.
///
/// Faults, such as mismatched sizes, are reported by [`Plan::from_expr`](crate::Plan::from_expr).
///
/// ```
/// use k2path::{Evaluator, Expr, Matrix, Plan};
///
/// let parent = Matrix::from_cells(4, 4, [(0, 1), (1, 2), (2, 3)])?;
/// let beyond_parent = Expr::from(&parent).closure().difference(&parent).row(0);
///
/// let result = Evaluator::new().run(Plan::from_expr(&beyond_parent)?)?.to_matrix()?;
/// assert_eq!(result.row(0).collect::<Vec<_>>(), [2, 3]);
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Expr {
    node: Arc<Node>,
    depth: u32,
    size: u64,
}

#[derive(Debug)]
enum Node {
    Matrix(Matrix),
    Identity(u32),
    Unary(Unary, Expr),
    /// A set operation, or else a product.
    Binary(Option<SetOp>, Expr, Expr),
    /// Stands in for an expression past the limits, so that dropping it does not recurse either.
    TooLarge,
}

#[derive(Clone, Copy, Debug)]
enum Unary {
    Transpose,
    Closure,
    ReflexiveClosure,
    Power(u32),
    Row(u32),
    Column(u32),
}

impl From<Matrix> for Expr {
    fn from(matrix: Matrix) -> Self {
        Self::new(Node::Matrix(matrix), 0, 0)
    }
}

impl From<&Matrix> for Expr {
    fn from(matrix: &Matrix) -> Self {
        matrix.clone().into()
    }
}

impl From<&Self> for Expr {
    fn from(expr: &Self) -> Self {
        expr.clone()
    }
}

impl Expr {
    fn new(node: Node, depth_below: u32, size_below: u64) -> Self {
        let (depth, size) = (depth_below.min(MAX_DEPTH) + 1, size_below.min(MAX_STEPS) + 1);
        Self {
            node: Arc::new(if depth > MAX_DEPTH || size > MAX_STEPS { Node::TooLarge } else { node }),
            depth,
            size,
        }
    }

    fn unary(&self, op: Unary) -> Self {
        Self::new(Node::Unary(op, self.clone()), self.depth, self.size)
    }

    fn binary(&self, op: Option<SetOp>, other: Self) -> Self {
        let (depth, size) = (self.depth.max(other.depth), self.size + other.size);
        Self::new(Node::Binary(op, self.clone(), other), depth, size)
    }

    /// The identity matrix of a side.
    pub fn identity(side: u32) -> Self {
        Self::new(Node::Identity(side), 0, 0)
    }

    /// Aᵀ.
    pub fn transpose(&self) -> Self {
        self.unary(Unary::Transpose)
    }

    /// A + B: the cells of either.
    pub fn sum(&self, other: impl Into<Self>) -> Self {
        self.binary(Some(SetOp::Sum), other.into())
    }

    /// A ∩ B: the cells of both.
    pub fn intersection(&self, other: impl Into<Self>) -> Self {
        self.binary(Some(SetOp::Intersection), other.into())
    }

    /// A − B: the cells of this that the other lacks.
    pub fn difference(&self, other: impl Into<Self>) -> Self {
        self.binary(Some(SetOp::Difference), other.into())
    }

    /// A ⊕ B: the cells of exactly one.
    pub fn symmetric_difference(&self, other: impl Into<Self>) -> Self {
        self.binary(Some(SetOp::SymmetricDifference), other.into())
    }

    /// A × B: the Boolean product.
    pub fn product(&self, other: impl Into<Self>) -> Self {
        self.binary(None, other.into())
    }

    /// Aⁿ, of a square matrix: the walks of exactly this length.
    pub fn power(&self, exponent: u32) -> Self {
        self.unary(Unary::Power(exponent))
    }

    /// A⁺, of a square matrix: the transitive closure.
    pub fn closure(&self) -> Self {
        self.unary(Unary::Closure)
    }

    /// A*, of a square matrix: the transitive closure and the identity.
    pub fn reflexive_closure(&self) -> Self {
        self.unary(Unary::ReflexiveClosure)
    }

    /// ⟨r⟩A: the same shape, with only the cells of one row.
    pub fn row(&self, row: u32) -> Self {
        self.unary(Unary::Row(row))
    }

    /// A⟨c⟩: the same shape, with only the cells of one column.
    pub fn column(&self, column: u32) -> Self {
        self.unary(Unary::Column(column))
    }

    /// ⟨r⟩A⟨c⟩: the same shape, with one cell at most. The search for it stops at the first hit.
    pub fn cell(&self, row: u32, column: u32) -> Self {
        self.row(row).column(column)
    }

    /// Checks the expression, adds its matrices to `operands`, and gives its term and shape.
    pub(super) fn bind(&self, operands: &mut Vec<Matrix>) -> Result<(Term, (u32, u32))> {
        match &*self.node {
            Node::TooLarge => Err(Error::Limit(format!(
                "an expression may be at most {MAX_DEPTH} operations deep and have at most {MAX_STEPS} in all"
            ))),
            Node::Identity(side) => Ok((Term::Identity, (*side, *side))),
            Node::Matrix(matrix) if matrix.count() == 0 => Ok((Term::Nothing, matrix.shape)),
            Node::Matrix(matrix) => {
                let index =
                    operands.iter().position(|operand| operand.is_same(matrix)).unwrap_or_else(|| {
                        operands.push(matrix.clone());
                        operands.len() - 1
                    });
                Ok((Term::Operand(index as u32, false), matrix.shape))
            }
            Node::Unary(op, operand) => op.apply(operand.bind(operands)?),
            Node::Binary(op, left, right) => apply_binary(*op, left.bind(operands)?, right.bind(operands)?),
        }
    }
}

type ShapedTerm = (Term, (u32, u32));

fn apply_binary(op: Option<SetOp>, (a, left): ShapedTerm, (b, right): ShapedTerm) -> Result<ShapedTerm> {
    match op {
        None if left.1 == right.0 => Ok((Term::Product(vec![a, b]), (left.0, right.1))),
        Some(SetOp::Sum) if left == right => Ok((Term::Sum(vec![a, b]), left)),
        Some(op) if left == right => Ok((Term::Set(op, Box::new([a, b]), left.0), left)),
        _ => Err(Error::Shape { operation: op.map_or("product", SetOp::name), left, right }),
    }
}

impl Unary {
    fn apply(self, (term, shape): ShapedTerm) -> Result<ShapedTerm> {
        let one_of = |index: u32, size: u32, what: &str| match index < size {
            true => Ok(Some(Arc::from([index]))),
            false => {
                Err(Error::Invalid(format!("{what} {index} is outside a {}×{} matrix", shape.0, shape.1)))
            }
        };
        let term = match self {
            Self::Transpose => return Ok((term.transposed_if(true), (shape.1, shape.0))),
            Self::Row(row) => term.restricted(one_of(row, shape.0, "row")?, None),
            Self::Column(column) => term.restricted(None, one_of(column, shape.1, "column")?),
            _ if shape.0 != shape.1 => {
                return Err(Error::Shape { operation: "power or closure", left: shape, right: shape });
            }
            Self::Closure => Term::Plus(Box::new(term)),
            Self::ReflexiveClosure => Term::Star(Box::new(term)),
            Self::Power(exponent) => Term::Power(Box::new(term), exponent),
        };
        Ok((term, shape))
    }
}
