"""The data of a `Matrix` and of a `Packed`, which is all that the functions need of them.

The two classes call the functions in their methods. So the functions come first, and know only these bases.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._native import FieldName, Stored

_Held = TypeVar("_Held", bound="Held")
_Bits = TypeVar("_Bits", bound="PackedBits")


class Held:
    """The base of `Matrix`."""

    # The class of a result where an operand is a path. `Matrix` enters itself here.
    _class_for_paths: ClassVar[type["Held"]]

    _stored: Stored
    _field: FieldName
    _limits: Mapping[str, Any]

    @classmethod
    def _of(cls: type[_Held], stored: Stored, limits: Mapping[str, Any]) -> _Held:
        held = object.__new__(cls)
        held._stored, held._field, held._limits = stored, stored.field_name(), limits
        return held


class PackedBits:
    """The base of `Packed`."""

    _bits: NDArray[np.uint8]
    _cols: int
    _bitorder: Literal["big", "little"]

    @classmethod
    def _of(cls: type[_Bits], bits: NDArray[np.uint8], cols: int, bitorder: Literal["big", "little"]) -> _Bits:
        packed = object.__new__(cls)
        packed._bits, packed._cols, packed._bitorder = bits, cols, bitorder
        return packed

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The bytes that hold the rows."""
        return self._bits

    @property
    def bitorder(self) -> Literal["big", "little"]:
        """Whether the first entry of a byte is its highest bit, which is "big", or its lowest."""
        return self._bitorder

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the entries, not of the bytes."""
        return (*self._bits.shape[:-1], self._cols)
