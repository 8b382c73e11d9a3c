"""The two matrix products of a pass, as tiles that stay in the vector registers.

A block is small, and BLAS spends as long on copying it into its own layout as on the
product. A block already has a layout that suits, so these read it where it lies.
"""

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic

from .._core.aliases import Array
from ._blocks import BLOCK
from ._jit import inner

_FEATURES = numba.config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()
# Values in a register, and the rows and columns of a tile of each product. A tile
# holds as many sums as leave registers for its factors: there are 32, or else 16.
if "+avx512f" in _FEATURES:
    _LANES, _UNMIX, _CROSS = 16, (4, 4), (4, 4)
else:
    _LANES, _UNMIX, _CROSS = 8 if "+avx" in _FEATURES else 4, (6, 2), (3, 3)
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_GROUP = 12  # rows of a block that stay in the first cache


class _Tile:
    """Writes the LLVM code of a tile of sums over C-contiguous float32 matrices."""

    def __init__(
        self,
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        args: tuple,
        shape: tuple[int, int],
    ) -> None:
        self.builder = builder
        self.matrices = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], args, strict=False)
        ]
        zero = ir.Constant(_VECTOR, None)
        self._sums = [
            [cgutils.alloca_once_value(builder, zero) for _ in range(shape[1])]
            for _ in range(shape[0])
        ]

    def size(self, matrix: int, axis: int) -> ir.Value:
        return self.builder.extract_value(self.matrices[matrix].shape, axis)

    def indices(self, first: ir.Value, count: int, end: ir.Value) -> list[ir.Value]:
        """Count from ``first``. Past the end, the last is simply computed again."""
        build, last = self.builder, self.builder.sub(end, end.type(1))
        places = [build.add(first, first.type(k)) for k in range(count)]
        return [build.select(build.icmp_signed("<", k, end), k, last) for k in places]

    def at(self, matrix: int, row: ir.Value, column: ir.Value) -> ir.Value:
        build = self.builder
        place = build.add(build.mul(row, self.size(matrix, 1)), column)
        return build.gep(self.matrices[matrix].data, [place])

    def vector_at(self, matrix: int, row: ir.Value, column: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.at(matrix, row, column), _VECTOR.as_pointer())

    def load(self, matrix: int, row: ir.Value, column: ir.Value) -> ir.Value:
        return self.builder.load(self.vector_at(matrix, row, column), align=4)

    def shuffle(self, first: ir.Value, second: ir.Value, lanes: list[int]) -> ir.Value:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), lanes)
        return self.builder.shuffle_vector(first, second, mask)

    def add_products(self, lefts: list[ir.Value], rights: list[ir.Value]) -> None:
        build, fused = self.builder, ("contract",)
        for row, left in zip(self._sums, lefts, strict=True):
            for total, right in zip(row, rights, strict=True):
                product = build.fmul(left, right, flags=fused)
                build.store(build.fadd(build.load(total), product, flags=fused), total)

    def sums(self) -> list[ir.Value]:
        return [self.builder.load(total) for row in self._sums for total in row]

    def add_lanes(self, vectors: list[ir.Value]) -> list[ir.Value]:
        """Give the sum of each vector's lanes. Pairs of them share every step."""
        build, count = self.builder, len(vectors)
        for _ in range(_LANES.bit_length() - 1):
            pairs = zip(vectors[::2], [*vectors[1::2], vectors[-1]], strict=False)
            vectors = [
                build.fadd(
                    *(self.shuffle(a, b, [*range(k, 2 * _LANES, 2)]) for k in (0, 1))
                )
                for a, b in pairs
            ]
        return [
            build.extract_element(vectors[k // _LANES], ir.IntType(32)(k % _LANES))
            for k in range(count)
        ]


def _are_matrices(*kinds: Type) -> bool:
    wanted = numba.float32, 2, "C"
    return all((kind.dtype, kind.ndim, kind.layout) == wanted for kind in kinds)


@intrinsic
def _unmix_tile(
    _context: object, unmixing: Type, block: Type, out: Type, _row: Type, _time: Type
) -> tuple | None:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: tuple
    ) -> None:
        tile, time = _Tile(context, builder, signature, args, _UNMIX), args[4]
        rows = tile.indices(args[3], _UNMIX[0], tile.size(0, 0))
        times = [builder.add(time, time.type(k * _LANES)) for k in range(_UNMIX[1])]
        empty, first = ir.Constant(_VECTOR, None), ir.IntType(32)(0)
        with cgutils.for_range(builder, tile.size(0, 1)) as loop:
            weights = (builder.load(tile.at(0, row, loop.index)) for row in rows)
            singles = [builder.insert_element(empty, w, first) for w in weights]
            tile.add_products(
                [tile.shuffle(one, one, [0] * _LANES) for one in singles],
                [tile.load(1, loop.index, t) for t in times],
            )
        places = [tile.vector_at(2, row, t) for row in rows for t in times]
        for total, place in zip(tile.sums(), places, strict=True):
            builder.store(total, place, align=4)

    signature = numba.void(unmixing, block, out, numba.intp, numba.intp)
    return (signature, generate) if _are_matrices(unmixing, block, out) else None


@intrinsic
def _cross_tile(
    _context: object, left: Type, right: Type, out: Type, _corner: Type, _starts: Type
) -> tuple | None:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: tuple
    ) -> None:
        tile = _Tile(context, builder, signature, args, _CROSS)
        corner, starts = (cgutils.unpack_tuple(builder, pair) for pair in args[3:])
        sides = [tile.indices(corner[k], _CROSS[k], tile.size(k, 0)) for k in (0, 1)]
        index = corner[0].type
        with cgutils.for_range(builder, index(BLOCK // _LANES)) as loop:
            time = builder.mul(loop.index, index(_LANES))
            times = [builder.add(start, time) for start in starts]
            lefts, rights = (
                [tile.load(k, row, times[k]) for row in rows]
                for k, rows in enumerate(sides)
            )
            tile.add_products(lefts, rights)
        places = [tile.at(2, row, column) for row in sides[0] for column in sides[1]]
        for total, place in zip(tile.add_lanes(tile.sums()), places, strict=True):
            builder.store(total, place)

    pair = numba.types.UniTuple(numba.intp, 2)
    signature = numba.void(left, right, out, pair, pair)
    return (signature, generate) if _are_matrices(left, right, out) else None


@inner
def unmix(unmixing: Array, block: Array, out: Array) -> None:
    """Set ``out`` to ``unmixing @ block``, whose rows have BLOCK samples."""
    for time in range(0, BLOCK, _UNMIX[1] * _LANES):
        for row in range(0, len(unmixing), _UNMIX[0]):
            _unmix_tile(unmixing, block, out, row, time)


@inner
def correlate(
    left: Array, right: Array, out: Array, starts: tuple[int, int] = (0, 0)
) -> None:
    """Set ``out`` to ``left @ right.T``, over BLOCK samples from these starts."""
    for first in range(0, len(right), _GROUP):
        for row in range(0, len(left), _CROSS[0]):
            for column in range(first, min(first + _GROUP, len(right)), _CROSS[1]):
                _cross_tile(left, right, out, (row, column), starts)


@inner
def add_correlation(left: Array, right: Array, spare: Array, out: Array) -> None:
    """Add ``left @ right.T`` to the first columns of ``out``, by way of ``spare``."""
    correlate(left, right, spare)
    for i in range(len(left)):
        for j in range(len(right)):
            out[i, j] += spare[i, j]


if numba.config.DISABLE_JIT:  # the kernels run as Python, which cannot call intrinsics
    unmix = np.dot

    def correlate(
        left: Array, right: Array, out: Array, starts: tuple[int, int] = (0, 0)
    ) -> None:
        """Do the same with NumPy."""
        a, b = starts
        np.dot(left[:, a : a + BLOCK], right[:, b : b + BLOCK].T, out)
