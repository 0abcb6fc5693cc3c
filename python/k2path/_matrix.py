"""Boolean matrix algebra."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from typing import Any

from . import _display, _files, _frames, _native
from ._options import FilePath, natural
from ._table import Columnar
from .errors import ArgumentError

_LONGEST_SIDE = 2**32 - 1


class Matrix(Columnar):
    """An immutable Boolean matrix, kept as a k²-tree.

    `a @ b` is the product, `a | b`, `a & b`, `a - b` and `a ^ b` work cell by cell, and `a ** n`
    is a product of n factors. Nothing is computed until cells are asked for, and then the whole
    expression is planned at once: `a.closure().row(7)` searches from one node.

    The rows and columns of a graph's matrices are node ids, and a name may stand for its id. As a
    data frame, such a matrix has the columns `subject` and `object`.
    """

    __slots__ = ("_graph", "_matrix", "_shape")

    # This keeps numpy from taking a matrix for one element of an array.
    __array_ufunc__ = None

    def __init__(self, matrix: _native.Matrix, shape: tuple[int, int], graph: _native.Graph | None) -> None:
        self._matrix = matrix
        self._shape = shape
        self._graph = graph

    @staticmethod
    def from_scipy(matrix: Any) -> Matrix:
        """Make a matrix of the cells that are not zero in a `scipy.sparse` matrix or a numpy array."""
        cells = _frames.require("scipy.sparse", "from_scipy()").csr_array(matrix, copy=True)
        cells.sum_duplicates()
        shape = _checked_shape(cells.shape)
        rows, columns = (ids.astype("<u4").tobytes() for ids in cells.nonzero())
        return Matrix(_native.Matrix.from_cells(shape, rows, columns), shape, None)

    @staticmethod
    def from_cells(cells: Iterable[tuple[int, int]], shape: tuple[int, int]) -> Matrix:
        """Make a matrix of `(row, column)` pairs."""
        shape = _checked_shape(shape)
        rows = bytearray()
        columns = bytearray()
        for row, column in cells:
            if not (0 <= row < shape[0] and 0 <= column < shape[1]):
                raise ArgumentError(f"cell {(row, column)} is outside a {shape[0]}×{shape[1]} matrix")
            rows += operator.index(row).to_bytes(4, "little")
            columns += operator.index(column).to_bytes(4, "little")
        return Matrix(_native.Matrix.from_cells(shape, bytes(rows), bytes(columns)), shape, None)

    @staticmethod
    def read_matrix_market(path: FilePath) -> Matrix:
        """Read a Matrix Market file. A cell is set if its value is not zero."""
        return Matrix(*_native.Matrix.read_matrix_market(path), None)

    def write_matrix_market(self, path: FilePath) -> None:
        """Write a Matrix Market file, as a pattern."""
        with _files.replacing(path, may_compress=False) as partial:
            self._matrix.write_matrix_market(partial)

    def to_scipy(self) -> Any:
        """Return a `scipy.sparse.csr_array` of truth values."""
        return _frames.to_scipy(self._matrix.cells(), self._shape)

    def _columns(self) -> _native.Table:
        if self._graph is None or self._shape != (self._graph.counts()[0],) * 2:
            raise ArgumentError("the rows and columns of this matrix are not a graph's nodes; use to_scipy()")
        return self._matrix.table(self._graph)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._shape

    @property
    def nnz(self) -> int:
        """The number of cells that are set."""
        return self._matrix.count()

    @property
    def nbytes(self) -> int:
        """The memory that the computed matrix takes."""
        return self._matrix.size_in_bytes()

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return Matrix(self._matrix.unary("transpose", 0), (self._shape[1], self._shape[0]), self._graph)

    def closure(self, *, reflexive: bool = False) -> Matrix:
        """Return the transitive closure, with the diagonal too if `reflexive`."""
        self._check_square("a closure")
        return self._unary("reflexive_closure" if reflexive else "closure")

    def row(self, row: int | str) -> Matrix:
        """Return a matrix of the same shape with only the cells of one row."""
        return self._unary("row", self._index(row, axis=0))

    def column(self, column: int | str) -> Matrix:
        """Return a matrix of the same shape with only the cells of one column."""
        return self._unary("column", self._index(column, axis=1))

    def __getitem__(self, cell: tuple[int | str, int | str]) -> bool:
        if not isinstance(cell, tuple) or len(cell) != 2 or any(isinstance(end, slice) for end in cell):
            raise TypeError("a matrix is indexed by a row and a column; see also row() and column()")
        row = self._index(cell[0], axis=0)
        column = self._index(cell[1], axis=1)
        known = self._matrix.known_cell(row, column)
        return self.row(row).column(column).nnz > 0 if known is None else known

    def cells(self) -> Iterator[tuple[int, int]]:
        """Iterate over the `(row, column)` pairs that are set, in no particular order."""
        rows, columns = self._matrix.cell_list()
        return zip(rows, columns, strict=True)

    def __matmul__(self, other: Matrix) -> Matrix:
        return self._binary("@", other)

    def __or__(self, other: Matrix) -> Matrix:
        return self._binary("|", other)

    def __add__(self, other: Matrix) -> Matrix:
        return self._binary("|", other)

    def __and__(self, other: Matrix) -> Matrix:
        return self._binary("&", other)

    def __sub__(self, other: Matrix) -> Matrix:
        return self._binary("-", other)

    def __xor__(self, other: Matrix) -> Matrix:
        return self._binary("^", other)

    def __pow__(self, exponent: int) -> Matrix:
        self._check_square("a power")
        if natural(exponent, "an exponent") >= 2**32:
            raise ArgumentError("an exponent must be less than 2³²")
        return self._unary("power", exponent)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        return self._shape == other._shape and (self._matrix.binary("^", other._matrix).count() == 0)

    def __bool__(self) -> bool:
        return self.nnz > 0

    def __repr__(self) -> str:
        count = self._matrix.known_count()
        cells = "not computed yet" if count is None else _display.counted(count, "cell")
        return f"Matrix: {self._shape[0]:,}×{self._shape[1]:,}, {cells}"

    def _unary(self, operation: str, number: int = 0) -> Matrix:
        return Matrix(self._matrix.unary(operation, number), self._shape, self._graph)

    def _binary(self, sign: str, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            raise TypeError(f"{sign} needs two k2path matrices; Matrix.from_scipy makes one")
        left, right = self._shape, other._shape
        if left[1] != right[0] if sign == "@" else left != right:
            raise ArgumentError(f"mismatched sizes in {left[0]}×{left[1]} {sign} {right[0]}×{right[1]}")
        if self._graph and other._graph and not self._graph.has_same_ids(other._graph):
            raise ArgumentError(
                "these matrices are of different graphs, which number their nodes differently"
            )
        return Matrix(
            self._matrix.binary(sign, other._matrix), (left[0], right[1]), self._graph or other._graph
        )

    def _check_square(self, operation: str) -> None:
        if self._shape[0] != self._shape[1]:
            raise ArgumentError(f"{operation} needs a square matrix, not {self._shape[0]}×{self._shape[1]}")

    def _index(self, index: int | str, axis: int) -> int:
        if isinstance(index, str):
            node = self._graph.node_ids([index])[0] if self._graph else None
            if node is None:
                raise KeyError(index)
            index = node
        side = self._shape[axis]
        if not -side <= operator.index(index) < side:
            raise IndexError(f"{('row', 'column')[axis]} {index} is outside a matrix with {side}")
        return operator.index(index) % side


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2 or not all(0 <= side <= _LONGEST_SIDE for side in shape):
        raise ArgumentError(f"a matrix has two sides of less than 2³², and not {shape}")
    return operator.index(shape[0]), operator.index(shape[1])
