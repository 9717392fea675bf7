"""The functors that Gigahorse's decompiler calls. A 256-bit word is a symbol such as "0xff"."""

import operator

_WORDS = 2**256


def _on_words(operation):
    return lambda *words: hex(operation(*(int(word, 0) for word in words)) % _WORDS)


add_256 = _on_words(operator.add)
sub_256 = _on_words(operator.sub)
mul_256 = _on_words(operator.mul)
and_256 = _on_words(operator.and_)
or_256 = _on_words(operator.or_)
xor_256 = _on_words(operator.xor)
not_256 = _on_words(operator.invert)
eq_256 = _on_words(operator.eq)
gt_256 = _on_words(operator.gt)
lt_256 = _on_words(operator.lt)
# As in the EVM, a division by zero gives zero.
div_256 = _on_words(lambda a, b: b and a // b)
mod_256 = _on_words(lambda a, b: b and a % b)
shl_256 = _on_words(lambda shift, word: word << min(shift, 256))
shr_256 = _on_words(lambda shift, word: word >> min(shift, 256))
sar_256 = _on_words(lambda shift, word: (word - (word >> 255) * _WORDS) >> min(shift, 256))
# souffle-addon differs from the EVM in these. It reads a signed operand as if it were unsigned, and
# the modulus of a power is one too small.
sdiv_256, smod_256, sgt_256, slt_256 = div_256, mod_256, gt_256, lt_256
exp_256 = _on_words(lambda base, power: pow(base, power, _WORDS - 1))
hex_normalized = _on_words(lambda word: word)


def hex_to_number(word):
    return min(int(word, 0), 2**31 - 1)


def number_to_hex(number):
    return hex(number % _WORDS)


def in_set(members, member):
    return int(member in members.split("|"))


def add_set(members, member):
    return members if in_set(members, member) else "|".join(sorted({*members.split("|"), member}))


def list_concat(first, second):
    """A list is None, or its head and the rest."""
    heads = []
    while first:
        head, first = first
        heads.append(head)
    for head in reversed(heads):
        second = (head, second)
    return second


def list_append(items, item):
    return list_concat(items, (item, None))
