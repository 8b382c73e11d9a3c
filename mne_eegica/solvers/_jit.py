"""What kernels are built from, such as an exp2 and a log2 that vectorise."""

from collections.abc import Callable

import numba
import numpy as np
from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.extending import intrinsic

from .._core.aliases import Array
from .._core.compiled import FASTMATH, kernel

F = np.float32
ZERO, ONE = F(0), F(1)
LN2 = float(np.log(2))


def inner(function: Callable) -> Callable:
    """Compile a loop that only kernels call, as a part of each of them.

    Were it a function of its own, there would be two versions that round differently:
    the one compiled alone, which a fresh kernel calls, and the copy that was optimised
    again with a kernel, which is all that the cache holds.
    """
    return numba.njit(forceinline=True, fastmath=FASTMATH, error_model="numpy")(
        function
    )


@kernel
def aligned(size: int) -> Array:
    """Return float32 zeros that start on a cache line, so no vector straddles two."""
    spare = np.zeros(size + 16, np.float32)
    skip = (64 - np.int64(spare.ctypes.data % 64)) // 4
    return spare[skip : skip + size]


def _bit_cast(source: Type, target: Type) -> Callable:
    @intrinsic
    def cast(_context: object, _value: Type) -> tuple:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, _: object, args: tuple
        ) -> ir.Value:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), generate

    return cast


bits = _bit_cast(numba.float32, numba.int32)
_from_bits = _bit_cast(numba.int32, numba.float32)


@intrinsic
def larger(_context: object, _first: Type, _second: Type) -> tuple:
    """Return the larger float32. ``max`` compiles to a masked store, slow on AMD."""

    def generate(
        _context: object, builder: ir.IRBuilder, _: object, args: tuple
    ) -> ir.Value:
        kind = args[0].type
        shape = ir.FunctionType(kind, [kind, kind])
        maxnum = builder.module.declare_intrinsic("llvm.maxnum", [kind], shape)
        return builder.call(maxnum, args, fastmath=("nnan", "nsz"))

    return numba.float32(numba.float32, numba.float32), generate


# No reordering in these two: it would cancel the rounding trick in exp2.
_inlined = numba.njit(fastmath={"contract"}, forceinline=True, error_model="numpy")


@_inlined
def exp2(x: F) -> F:
    """Return 2**x for x < 127, to a relative 2e-7.

    Results stop at 2**-60, which keeps their products clear of slow denormal numbers.
    """
    x = x if x > F(-60) else F(-60)
    shifted = x + F(12582912)  # 1.5 * 2**23: the low bits now hold round(x)
    f = x - (shifted - F(12582912))
    # Minimax polynomial on [-1/2, 1/2].
    p = F(0.00132647271) * f + F(0.00967151286)
    p = p * f + F(0.0555073375)
    p = p * f + F(0.240222421)
    p = p * f + F(0.693146978)
    p = p * f + ONE
    return _from_bits(np.int32(bits(p) + np.int32(bits(shifted) << 23)))


@_inlined
def log2(x: F) -> F:
    """Return log2(x) for a positive, normal x, to 4e-7 plus rounding."""
    word = bits(x)
    exponent = np.int32(np.int32(word - 0x3F3504F3) >> 23)  # 0x3F3504F3 is sqrt(1/2)
    f = _from_bits(np.int32(word - np.int32(exponent << 23))) - ONE
    # Minimax polynomial on [sqrt(1/2) - 1, sqrt(2) - 1].
    p = F(0.170634435) * f + F(-0.27269802)
    p = p * f + F(0.297262639)
    p = p * f + F(-0.358961841)
    p = p * f + F(0.480465029)
    p = p * f + F(-0.721375872)
    p = p * f + F(1.44269973)
    return p * f + F(exponent)


if numba.config.DISABLE_JIT:  # the kernels run as Python, which cannot call intrinsics

    def bits(value: F) -> np.int32:
        return F(value).view(np.int32)

    def _from_bits(word: np.int32) -> F:
        return word.view(F)

    larger = np.fmax
