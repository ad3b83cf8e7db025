"""Calls an operation on operands of any kind, and gives back the kind that it was given."""

import math
import os
import sys
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._bases import Held, PackedBits
from ._errors import tell
from ._interpreter import command_directory
from ._native import FieldName
from ._neighbours import is_error_model, text_of_model
from ._operands import INT64, INTEGERS, Operand, operand_of
from ._options import READING, UNNAMED, field_of, limits_of, merged, name_field, portable, with_general_method

# The form of a result's matrices, the type of their integers, and what makes the caller's kind of them.
Wanted = tuple[str, np.dtype[Any] | None, Callable[[Any], Any] | None]

_native.register_interpreter(sys.executable or "python3", command_directory())


def is_plain(operand: Any) -> bool:
    """Whether the native half takes it as it is, as one matrix."""
    return type(operand) is np.ndarray and operand.ndim == 2 and operand.dtype in INTEGERS and operand.flags.aligned


def call_plainly(
    name: str,
    operands: Sequence[Any],
    arguments: Mapping[str, object],
    options: Mapping[str, Any],
    field: FieldName = UNNAMED,
) -> Any:
    """Searches make millions of small calls on plain arrays, which need none of what `Call` does."""
    if "dense_result" in options or "dask" in options:
        options = portable(options)
    field = field_of(options) if field is UNNAMED else merged(field, field_of(options))
    return _native.call(name, operands, arguments, field, options, ("array", operands[0].dtype, None))


def call(name: str, operands: Sequence[Any], options: Mapping[str, Any], **arguments: object) -> Any:
    """`arguments` are those of this operation, and `options` those that all operations take."""
    for operand in operands:
        if not is_plain(operand):
            return Call(operands, options).run(name, arguments)
    return call_plainly(name, operands, arguments, options)


def is_path(operand: object) -> bool:
    return isinstance(operand, str | os.PathLike)


def open_all(paths: Sequence[Any], field: FieldName, options: Mapping[str, Any]) -> list[Any]:
    """Opens files as the inputs of one command, so that a file that names no field takes that of another."""
    opened = _native.open(paths, field, portable(options))
    return [Held._class_for_paths._of(stored, limits_of(options)) for stored in opened]


def _read_model(model: object, field: FieldName, options: Mapping[str, Any]) -> Held:
    """Reads a detector error model of Stim's as its file would be read."""
    stored = _native.parse("the model", text_of_model(model), field, {**options, "from_": "dem"})
    return Held._class_for_paths._of(stored, limits_of(options))


def array_of(galois: Any, dtype: np.dtype[Any] = INT64) -> Wanted:
    """Asks for a NumPy array, or for one of this galois class."""
    if galois is None:
        return "array", dtype, None
    if galois.dtypes == [np.object_]:
        return "array", None, lambda entries: galois(np.asarray(entries).astype(object))
    dtype = dtype if dtype in galois.dtypes else np.dtype(galois.dtypes[0])
    return "array", dtype, lambda entries: entries.view(galois) if np.ndim(entries) else galois(entries)


def sparse_like(example: Any, dtype: np.dtype[Any] | None) -> Wanted:
    def build(parts: Any) -> Any:
        values, rows, cols, shape = parts
        sparse = sys.modules["scipy.sparse"]
        coordinates = sparse.coo_matrix if isinstance(example, sparse.spmatrix) else sparse.coo_array
        # Diagonals and blocks suit only the matrix that had them.
        layout = "csr" if example.format in ("dia", "bsr") else example.format
        return coordinates((values, (rows, cols)), shape=shape).asformat(layout)

    return "sparse", dtype, build


def packed_as(kind: type[PackedBits], bitorder: Any) -> Wanted:
    return bitorder, None, lambda parts: kind._of(parts[0], parts[1], bitorder)


def map_arrays(result: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(result, tuple):
        return tuple(map_arrays(part, change) for part in result)
    if isinstance(result, PackedBits):
        return result._of(change(result.bits), result.shape[-1], result.bitorder)
    return change(result) if isinstance(result, np.ndarray) else result


class Call:
    """The operands of one call, with their field and their limits."""

    def __init__(self, given: Sequence[Any], options: Mapping[str, Any], field: FieldName = UNNAMED) -> None:
        self.field = merged(field, field_of(options))
        self.options = portable(options)
        self._names_a_method = options.get("method") is not None
        self._wants_arrays = bool(options.get("dense_result"))
        if has_models := any(map(is_error_model, given)):
            given = [_read_model(each, self.field, self.options) if is_error_model(each) else each for each in given]
        operands = [None if is_path(operand) else operand_of(operand) for operand in given]
        for operand in filter(None, operands):
            self._heed(operand)
        paths = [operand for operand in given if is_path(operand)]
        opened = map(operand_of, open_all(paths, self.field, self.options) if paths else ())
        self.operands = [operand or self._heed(next(opened)) for operand in operands]
        texts = [self._read_if_text(operand) for operand in self.operands]
        if paths or has_models or any(texts):
            self.options = {name: value for name, value in self.options.items() if name not in READING}
        if any(operand.is_neighbour for operand in self.operands):
            self._default_to_rationals()
        if not self.field.is_real:
            for operand in self.operands:
                operand.refuse_rounding()
        self.stack_shape = np.broadcast_shapes(*shapes) if any(shapes := self._stack_shapes()) else ()

    def _stack_shapes(self) -> list[tuple[int, ...]]:
        return [operand.stack_shape for operand in self.operands]

    def _read_if_text(self, operand: Operand) -> bool:
        """Reads strings as the lines of a file. Those that turn out to be a column of numbers stay a vector."""
        has_reading_options = not READING.isdisjoint(self.options)
        lines = operand.lines(has_reading_options)
        if lines is None:
            return False
        reading = {name: value for name, value in self.options.items() if name in READING | {"memory", "scratch"}}
        stored = _native.parse("the list", "\n".join(lines).encode(), self.field, reading)
        self.field = merged(self.field, stored.field_name())
        is_column = stored.shape == (len(lines), 1)
        if stored.shape[0] < len(lines) and stored.shape[1] == 1 and not has_reading_options:
            raise ValueError(f"only {stored.shape[0]} of the {len(lines)} strings are numbers; remove the others")
        as_array = ("array", None, None)
        operand.entries = _native.call("convert", [stored], {}, self.field, {}, as_array)[:, 0] if is_column else stored
        return True

    def _default_to_rationals(self) -> None:
        """The integers of python-flint and SymPy are rationals, unless an option or an operand has named a field."""
        try:
            rationals = self.field.merge(name_field("Q"))
        except ValueError:
            return
        if self.field.parts()[0] != "Q" and all(operand.may_be_bits() for operand in self.operands):
            cure = 'name the field, with field="Q" or field=2'
            tell(True, f"this SymPy Matrix holds only 0 and 1, so it is read over GF(2) and not over Q; {cure}")
        else:
            self.field = rationals

    def _heed(self, operand: Operand) -> Operand:
        if operand.field is not UNNAMED:
            self.field = merged(self.field, operand.field)
        if isinstance(operand.given, Held):
            self.options = {**operand.given._limits, **self.options}
        return operand

    def array(self) -> Wanted:
        """Asks for a NumPy array, or for a galois array if an operand is one."""
        first = next((operand for operand in self.operands if operand.galois), self.operands[0])
        return array_of(first.galois, first.dtype)

    def kind(self, deciding: int | None = None) -> Wanted:
        """A result is sparse or packed if all operands are, or else the first `deciding` of them."""
        if self._wants_arrays:
            return self.array()
        first, operands = self.operands[0], self.operands[:deciding]
        held = next((operand.given for operand in self.operands if isinstance(operand.given, Held)), None)
        if held is not None and not self.stack_shape:
            return "stored", None, lambda stored: held._of(stored, held._limits)
        if all(operand.is_sparse for operand in operands) and not self.stack_shape:
            return sparse_like(first.given, first.dtype)
        if all(isinstance(operand.given, PackedBits) for operand in operands):
            return packed_as(type(first.given), first.given.bitorder)
        return self.array()

    def without_axes(self, *axes: int) -> Wanted:
        """Asks for a result that is a vector or a number, since operands were vectors. With no axes, it is a matrix."""
        if not axes:
            return self.kind()
        form, dtype, wrap = self.array()

        def squeeze(array: NDArray[Any]) -> Any:
            squeezed = array.squeeze(axes)
            squeezed = squeezed if squeezed.ndim else squeezed.item()
            return wrap(squeezed) if wrap else squeezed

        return form, dtype, squeeze

    def run(
        self, name: str, arguments: Mapping[str, object], wanted: Wanted | None = None, columns: Container[int] = ()
    ) -> Any:
        """A vector is one row, unless the place of its operand is among `columns`."""
        wanted, count = wanted or self.kind(), math.prod(self.stack_shape)
        for place, operand in enumerate(self.operands):
            if operand.is_vector:
                operand.entries = operand.entries[:, None] if place in columns else operand.entries[None]
            elif operand.stack_shape:
                shape = operand.entries.shape[-2:]
                whole = np.broadcast_to(operand.entries, self.stack_shape + shape)
                operand.entries = whole.reshape(count, *shape) if count else _stand_in(operand, name, place)
        operands = [operand.for_native() for operand in self.operands]
        # A matrix may keep a method for its inverse alone.
        options = self.options if name == "invert" or self._names_a_method else with_general_method(self.options)
        result = _native.call(name, operands, arguments, self.field, options, wanted)
        if not self.stack_shape:
            return result
        if isinstance(result, list):
            return result[:count]
        return map_arrays(result, lambda array: array[:count].reshape(self.stack_shape + array.shape[1:]))


def _stand_in(operand: Operand, name: str, place: int) -> NDArray[Any]:
    """A stack of one matrix on which the operation succeeds. It gives the results of an empty stack their shape."""
    rows, cols = operand.matrix_shape
    matrix = np.eye(rows, cols, dtype=np.uint8)[None] * np.uint8(name != "solve" or place == 0)
    if isinstance(operand.given, PackedBits):
        return np.packbits(matrix, axis=-1, bitorder=operand.given.bitorder)
    return matrix
