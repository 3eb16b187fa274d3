"""Columns of words for a DataFrame, made quickly where the words come in long spells."""

from functools import cache
from typing import TYPE_CHECKING, Any

from hotpilot.base.arrays import Times
from hotpilot.base.carry import run_lengths, steps
from hotpilot.base.table import repeat

if TYPE_CHECKING:
    from pandas.api.extensions import ExtensionArray

_LONG_SPELL = 400
"""Rows. Below this mean length it is quicker to spell a word out on each row."""
_LONGEST_PART = 8192


def spelled(pieces: list[tuple[list[str], Times]]) -> "ExtensionArray":
    """Return the pieces' rows as one column. Each piece has words, and the number of each row's."""
    import pandas as pd

    numbers = {word: None for words, _ in pieces for word in words}
    vocabulary: Any = pd.Series(list(numbers)).array
    place = {word: number for number, word in enumerate(numbers)}

    @cache
    def spell(word: str, length: int) -> Any:
        if length < (power_of_two := 1 << (length - 1).bit_length()):
            return spell(word, power_of_two)[:length]
        return vocabulary.take(repeat(place[word], length))

    parts = [vocabulary[:0]]
    for words, rows in pieces:
        starts = (steps(rows if len(words) > 1 else rows[:1], -1) != 0).nonzero()[0]
        if len(starts) * _LONG_SPELL > len(rows):
            parts.append(vocabulary.take([place[word] for word in words]).take(rows))
            continue
        lengths = run_lengths(starts, len(rows))[1:]
        for number, length in zip(rows[starts].tolist(), lengths.tolist(), strict=True):
            for done in range(0, length, _LONGEST_PART):
                parts.append(spell(words[number], min(length - done, _LONGEST_PART)))
    column: ExtensionArray = vocabulary._concat_same_type(parts)  # documented, despite its name
    return column
