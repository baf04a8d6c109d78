"""The encodings by name, and what every decoder is given and does."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, Ints
from ropp_geo.graph.compile import kernel
from ropp_geo.model import Network
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.paper.depth_first import DepthFirst
from ropp_geo.optimize.paper.layout import Layout
from ropp_geo.optimize.paper.own_decoder import OwnDecoder
from ropp_geo.optimize.paper.priority import Priority

# A name, or a user's function of a network and a sequence.
Encoding = str | Callable[[Network, Ints], Any]


class Decoder(Protocol):
    """An encoding on one network."""

    size: int  # of a sequence
    genes: str  # why it is that, for messages

    def fill(self, sequences: Ints, plans: Directions) -> None:
        """Write a valid plan for each permutation into that row of `plans`."""


ENCODINGS: dict[str, Callable[[Layout], Decoder]] = {"dfs": DepthFirst, "priority": Priority}


def name_of(given: object) -> str:
    """What an algorithm or an encoding is called."""
    if isinstance(given, str):
        return given
    return getattr(getattr(given, "func", given), "__name__", type(given).__name__)  # func: a partial


def encoding_name(encoding: object) -> str:
    if not (encoding in ENCODINGS if isinstance(encoding, str) else callable(encoding)):
        raise InputError(f"The encoding is {encoding!r}, but must be {', '.join(ENCODINGS)} or a function.")
    return name_of(encoding)


def decoder_for(encoding: Encoding, layout: Layout, network: Network | None) -> Decoder:
    name = encoding_name(encoding)
    if isinstance(encoding, str):
        return ENCODINGS[name](layout)
    assert network is not None
    return OwnDecoder(encoding, name, layout, network)


def as_sequences(given: ArrayLike, decoder: Decoder, *, whole_floats: bool = False) -> Ints:
    """One permutation per row. Compiled code checks no index, so nothing else may reach a decoder."""
    size = decoder.size
    try:
        rows = np.atleast_2d(given)
    except ValueError:  # rows of several lengths
        raise not_a_permutation(decoder) from None
    whole = rows.dtype.kind in "iu" or (whole_floats and rows.dtype.kind == "f" and (rows == rows.round()).all())
    if not whole or rows.shape[1:] != (size,):
        raise not_a_permutation(decoder)
    if rows.dtype != np.int32:
        rows = rows.astype(np.float64).clip(0, size + 1)  # so that narrowing cannot make a bad gene good
    rows = np.require(rows, np.int32, ["C", "W", "A"])
    if not _are_permutations(rows, np.empty(size, np.bool_)):
        raise not_a_permutation(decoder)
    return rows


def not_a_permutation(decoder: Decoder) -> InputError:
    return InputError(f"A sequence must hold each whole number from 1 to {decoder.size} once: {decoder.genes}.")


@kernel
def _are_permutations(rows: Ints, seen: Flags) -> bool:
    for row in range(len(rows)):
        for place in range(len(seen)):
            seen[place] = False
        for gene in rows[row]:
            if gene < 1 or gene > len(seen) or seen[gene - 1]:
                return False
            seen[gene - 1] = True
    return True
