"""Records that Python and compiled code share through one pointer.

Numba's own jitclass defeats its cache, and its structref counts references atomically on every
array access, which costs more than scoring a move. A `Struct` is a block of 64-bit words: a
number takes one, another struct its address, and an array its address and shape. The Python
object owns the arrays, so compiled code counts no references.

Each subclass gets a Numba type of its own. `_Field` reads and writes the words from Python, and
`_get` and `_set` emit the LLVM code that does so in compiled functions. In this file, `kind` is
such a Numba type or its class.
"""

import functools
import itertools
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, TypeVar, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from wsnlab.native._compiler import compiled, inlined
from wsnlab.native._keys import RecordType

# The annotations of array fields. A table has two dimensions, and a fixed one is read-only.
Bytes = Annotated[np.ndarray, types.uint8[::1]]
Shorts = Annotated[np.ndarray, types.int16[::1]]
ShortTable = Annotated[np.ndarray, types.int16[:, ::1]]
Words = Annotated[np.ndarray, types.int32[::1]]
WordTable = Annotated[np.ndarray, types.int32[:, ::1]]
Bits = Annotated[np.ndarray, types.uint32[::1]]
BitTable = Annotated[np.ndarray, types.uint32[:, ::1]]
Ints = Annotated[np.ndarray, types.int64[::1]]
IntTable = Annotated[np.ndarray, types.int64[:, ::1]]
Floats = Annotated[np.ndarray, types.float64[::1]]
FloatTable = Annotated[np.ndarray, types.float64[:, ::1]]
FixedFloats = Annotated[np.ndarray, types.Array(types.float64, 1, "C", readonly=True)]
FixedTable = Annotated[np.ndarray, types.Array(types.float64, 2, "C", readonly=True)]
FixedWordTable = Annotated[np.ndarray, types.Array(types.int32, 2, "C", readonly=True)]

_WORD = ir.IntType(64)
_RECORD_NUMBERS = itertools.count()
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Field:
    """Python's view of one field. It starts at `word`, and reading it sets `bit` in `_noticed`."""

    def __init__(self, name: str, annotation: Any, word: int, bit: int) -> None:
        self.name, self.word, self.words, self.bit = name, word, 1, bit
        if annotation in (int, float):
            self.type = types.int64 if annotation is int else types.float64
        elif annotation is bool:
            self.type = types.boolean
        elif typing.get_origin(annotation) is Annotated:
            self.type = annotation.__metadata__[0]
            self.words += self.type.ndim
            self.dtype = np.dtype(self.type.dtype.name)
        else:
            self.type = annotation._numba_type_

    def __get__(self, owner: "Struct", _: type) -> Any:
        if self.bit:
            owner._noticed |= self.bit
        if self.type is types.int64:
            return owner._integers[self.word]
        if self.type is types.boolean:
            return bool(owner._integers[self.word])
        if self.type is types.float64:
            return owner._floats[self.word]
        return owner._owned[self.name]

    def __set__(self, owner: "Struct", value: Any) -> None:
        if self.type is types.int64 or self.type is types.boolean:
            owner._integers[self.word] = int(value)
        elif self.type is types.float64:
            owner._floats[self.word] = value
        elif isinstance(value, Struct):
            owner._owned[self.name] = value
            owner._integers[self.word] = value.address
        else:
            array = owner._owned[self.name] = np.ascontiguousarray(value, self.dtype)
            if not self.type.mutable:
                array = owner._owned[self.name] = array.view()
                array.flags.writeable = False
            if array.ndim != self.type.ndim:
                raise TypeError(f"{self.name} needs {self.type.ndim} dimensions")
            for offset, word in enumerate((array.ctypes.data, *array.shape)):
                owner._integers[self.word + offset] = word


class _StructType(RecordType):
    struct: ClassVar[type["Struct"]]
    methods: ClassVar[dict[str, Any]]
    readers: ClassVar[dict[str, Any]]

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.struct, "_numba_type_")


def method(function: _Function) -> _Function:
    """Mark a struct's method as compiled. Python can call it too."""
    function.__dict__["role"] = method
    return function


def inline_method(function: _Function) -> _Function:
    """Mark a struct's method as for compiled callers alone, into which it is inlined."""
    function.__dict__["role"] = inline_method
    return function


def reader(function: Callable[..., Any]) -> Any:
    """Mark a struct's method as a read-only property on both sides."""
    function.__dict__["role"] = reader
    return function


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it and annotate the fields, as with a dataclass.

    Reading the nth of the `watched` fields, on either side, sets bit n of the field `_noticed`,
    which the subclass must then declare. That shows which of them an algorithm has looked at.
    """

    _noticed: int
    _watched: ClassVar[tuple[str, ...]]
    _numba_type_: ClassVar[Any]
    _fields: ClassVar[dict[str, _Field]]
    _defaults: ClassVar[dict[str, Any]]
    _size: ClassVar[int]

    def __init_subclass__(cls, watched: tuple[str, ...] = ()) -> None:
        kind: Any = type(
            f"{cls.__name__}Type", (_StructType,), {"struct": cls, "methods": {}, "readers": {}}
        )
        register_model(kind)(_Model)
        cls._numba_type_ = kind(f"wsnlab.{cls.__name__}")
        cls._fields, cls._defaults, cls._size, cls._watched = {}, {}, 0, watched
        for name, annotation in cls.__annotations__.items():
            if name in vars(cls):
                cls._defaults[name] = vars(cls)[name]
            bit = 1 << watched.index(name) if name in watched else 0
            cls._fields[name] = field = _Field(name, annotation, cls._size, bit)
            cls._size += field.words
            setattr(cls, name, field)
        # The compile cache hashes `layout` and `members`, so a change to either compiles anew.
        places = [(f.name, f.type, f.word, f.bit) for f in cls._fields.values()]
        kind.layout, kind.members = (cls.__module__, cls.__qualname__, places), {}
        for name, member in list(vars(cls).items()):
            role = getattr(member, "__dict__", {}).get("role")
            if role is method:
                setattr(cls, name, _bind(kind, name, compiled(member)))
            elif role is inline_method:
                setattr(cls, name, _bind(kind, name, inlined(member, gives_arrays=True)))
            elif role is reader:
                # Not by Numba's `overload_attribute`. Having inlined that, Numba drops as dead code
                # the caller's writes to the arrays of a local tuple, such as `swarm.best[i] = x`.
                kind.readers[name] = kind.members[name] = inlined(member)
                setattr(cls, name, property(member))

    def __init__(self, /, **values: Any) -> None:
        memory = np.zeros(self._size, np.int64)
        self.address: int = memory.ctypes.data
        self._integers: Any = memory.data
        self._floats: Any = memory.view(np.float64).data
        self._owned: dict[str, Any] = {}
        self._kept: list[object] = []
        values = self._defaults | values
        for name in self._fields:
            setattr(self, name, values[name])

    def keep_alive(self, *things: object) -> None:
        """Keep objects alive as long as this struct. A bare address in a field does not."""
        self._kept += things

    def noticed(self) -> tuple[str, ...]:
        """The names of the watched members that were used."""
        return tuple(name for n, name in enumerate(self._watched) if self._noticed >> n & 1)


def _bind(kind: Any, name: str, dispatcher: Any) -> Any:
    """Make `struct.name(...)` call the dispatcher.

    Numba's `overload_method` would compile it anew, uncached, for each caller's options.
    """
    callee = dispatcher._numba_type_

    class Template(AbstractTemplate):
        key = (kind, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            given = (self.this, *map(types.unliteral, arguments))
            return callee.get_call_type(self.context, given, keywords).as_method()

    @lower_builtin(Template.key, kind, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        return context.get_function(callee, shape)(builder, values)

    kind.methods[name], kind.members[name] = Template, dispatcher
    return dispatcher


class _Model(models.PrimitiveModel):
    """Compiled code holds a struct as a bare pointer to its words."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(kind: Any, instance: Any, boxer: Any) -> Any:
    """Emit the code that turns a Python `Struct` into that pointer, by reading its `address`."""
    address = boxer.pyapi.object_getattr_string(instance, "address")
    word = boxer.pyapi.long_as_longlong(address)
    boxer.pyapi.decref(address)
    return NativeValue(boxer.builder.inttoptr(word, _WORD.as_pointer()))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        if name in kind.methods:
            return types.BoundFunction(kind.methods[name], kind)
        if name in kind.readers:
            return _reader_call(self.context, kind, name).return_type
        return field.type if (field := kind.struct._fields.get(name)) else None


def _reader_call(typing_context: Any, kind: Any, name: str) -> Any:
    """The signature of the call that reads a property."""
    return kind.readers[name]._numba_type_.get_call_type(typing_context, (kind,), {})


def _slot(builder: Any, struct: Any, word: int, content: Any) -> Any:
    """Emit a pointer to one word of a struct, which holds the LLVM type `content`."""
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), content.as_pointer())


@lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    """Emit the reading of a property or a field. An array is rebuilt, with no owner."""
    if name in kind.readers:
        call = _reader_call(context.typing_context, kind, name)
        return context.get_function(kind.readers[name]._numba_type_, call)(builder, [struct])
    field = kind.struct._fields[name]
    if field.bit:
        noticed = _slot(builder, struct, kind.struct._fields["_noticed"].word, _WORD)
        builder.store(builder.or_(builder.load(noticed), _WORD(field.bit)), noticed)
    if field.type is types.boolean:
        return cgutils.as_bool_bit(builder, builder.load(_slot(builder, struct, field.word, _WORD)))
    if not isinstance(field.type, types.Array):
        return builder.load(_slot(builder, struct, field.word, context.get_value_type(field.type)))
    item = context.get_data_type(field.type.dtype)
    size = _WORD(context.get_abi_sizeof(item))
    shape = [
        builder.load(_slot(builder, struct, field.word + axis, _WORD))
        for axis in range(1, field.words)
    ]
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(length, strides[0]))
    array = context.make_array(field.type)(context, builder)
    context.populate_array(
        array,
        data=builder.load(_slot(builder, struct, field.word, item.as_pointer())),
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    """Emit the writing of a field that takes one word."""
    field = call.args[0].struct._fields[name]
    value = context.cast(builder, arguments[1], call.args[1], field.type)
    builder.store(value, _slot(builder, arguments[0], field.word, value.type))


def struct_of(values: Mapping[str, Any], methods: Mapping[str, Any] | None = None) -> Struct:
    """A struct with a field for each value: a number, an array of numbers, or another struct.

    `methods` are functions that Numba has compiled, which take the struct first. Structs that are
    alike but for their values have one type, so that code is compiled once for them all.
    """
    for name in values.keys() & {*dir(Struct), *Struct.__annotations__, *vars(_Empty())}:
        raise ValueError(f"compiled code cannot have an attribute named '{name}'")
    layout = tuple((name, _annotation_of(value)) for name, value in values.items())
    return _struct_class(layout, tuple((methods or {}).items()))(**values)


class _Empty(Struct):
    """A struct with no fields, which shows the names that every struct has taken."""


def _annotation_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return Annotated[np.ndarray, types.Array(from_dtype(value.dtype), value.ndim, "C")]
    return type(value)


@functools.lru_cache(maxsize=256)
def _struct_class(
    layout: tuple[tuple[str, Any], ...], methods: tuple[tuple[str, Any], ...]
) -> type[Struct]:
    members = {"__annotations__": dict(layout), "__module__": __name__}
    made: Any = type(f"Record{next(_RECORD_NUMBERS)}", (Struct,), members)
    for name, dispatcher in methods:
        _bind(type(made._numba_type_), name, dispatcher)
    return made


@intrinsic
def fields_of(typer: Any, struct: Any) -> Any:
    """For compiled code: a tuple of all a struct's fields, in their order."""
    fields = struct.struct._fields
    result = types.Tuple([field.type for field in fields.values()])

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        members = [_get(context, builder, struct, values[0], name) for name in fields]
        return context.make_tuple(builder, result, members)

    return result(struct), emit
