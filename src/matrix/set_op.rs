/// The operations that work cell by cell. They differ by one function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum SetOp {
    Sum,
    Intersection,
    Difference,
    SymmetricDifference,
}

impl SetOp {
    /// Applies the operation to 64 cells at once.
    #[inline(always)]
    pub fn apply(self, a: u64, b: u64) -> u64 {
        match self {
            Self::Sum => a | b,
            Self::Intersection => a & b,
            Self::Difference => a & !b,
            Self::SymmetricDifference => a ^ b,
        }
    }

    /// Tells whether a cell is in the result, given whether it is in each operand.
    #[inline(always)]
    pub fn keeps(self, in_a: bool, in_b: bool) -> bool {
        self.apply(in_a.into(), in_b.into()) == 1
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Intersection => "intersection",
            Self::Difference => "difference",
            Self::SymmetricDifference => "symmetric difference",
        }
    }
}
