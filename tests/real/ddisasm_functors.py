"""ddisasm's functors for x86-64, over the ELF file that $DDISASM_BINARY names."""

import os
import struct
from pathlib import Path

_IN_MEMORY = 2  # SHF_ALLOC
_NOT_IN_FILE = 8  # SHT_NOBITS


def _sections(image):
    """The address and the bytes of each section that is loaded from the file."""
    table, entry_size, count = struct.unpack_from("<40xQ10xHH", image)
    for place in range(table, table + count * entry_size, entry_size):
        kind, flags, address, offset, size = struct.unpack_from("<4xIQQQQ", image, place)
        if flags & _IN_MEMORY and kind != _NOT_IN_FILE:
            yield address, image[offset : offset + size]


_SECTIONS = list(_sections(Path(os.environ["DDISASM_BINARY"]).read_bytes()))


def _read(address, size):
    for start, data in _SECTIONS:
        if start <= address and address + size <= start + len(data):
            return data[address - start : address - start + size]
    return b""


def functor_data_valid(address, size):
    return int(size in (1, 2, 4, 8) and bool(_read(address, size)))


def functor_data_unsigned(address, size):
    return int.from_bytes(_read(address, size), "little")


def functor_data_signed(address, size):
    return int.from_bytes(_read(address, size), "little", signed=True)


def functor_aligned(address, size):
    return address + -address % size


def functor_choose_max(one, other, id_of_one, id_of_other):
    return id_of_one if one > other else id_of_other


def to_string_hex(value):
    return f"{value:x}"
