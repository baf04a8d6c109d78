"""An arrow on every one-way street, for a sheet, which cannot be zoomed."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
import shapely

from ropp_geo.export.drawing.frame import Arrow, Frame, along
from ropp_geo.export.drawing.views import ARROWS, BOLD, QUIET
from ropp_geo.graph.arrays import Flags, Floats, Indices

LEAST_SIZE = 2.2  # half an arrow's length in pixels: 0.9 mm in all on A4
_PARTS = (0.5, 0.36, 0.64, 0.24, 0.76)  # of a street, where its arrow is tried
_LENGTH_PER_SIZE = 3.2  # of street that an arrow needs to leave both junctions clear
_MARK_SIZE = 8
_CELL = 32  # more than any two sizes


class _Room:
    """The discs that are taken."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[tuple[complex, float]]] = defaultdict(list)

    def claim(self, at: complex, size: float, *, anyway: bool = False) -> bool:
        x, y = int(at.real // _CELL), int(at.imag // _CELL)
        near = (disc for cell in product(range(x - 1, x + 2), range(y - 1, y + 2)) for disc in self._cells[cell])
        if free := anyway or all(abs(at - other) >= size + its for other, its in near):
            self._cells[x, y].append((at, size))
        return free


def street_arrows(frame: Frame, marks: Sequence[complex] = ()) -> list[tuple[int, Arrow]]:
    """By street, arrows that cover neither each other nor the `marks`. One shrinks to fit its street.

    A changed or busy street has the first claim to room, however short it is. A long street then gets more arrows.
    """
    view, busy, room = frame.view, frame.scene.vehicles > 0, _Room()
    weight = np.where(busy, np.maximum(view.weight, QUIET), view.weight)
    rows = np.flatnonzero(frame.seen & (view.flow != 0))
    lengths = shapely.length(frame.lines[rows])
    wanted = (lengths >= 2 * LEAST_SIZE) | ((busy | (weight == BOLD))[rows] & (lengths > 0))
    order = np.lexsort((-lengths, -weight[rows]))
    rows, lengths = rows[order[wanted[order]]], lengths[order[wanted[order]]]
    usual, _, gaps = np.array(ARROWS)[weight[rows]].T
    least = np.maximum(0.9 * frame.widths[view.pen[rows]], LEAST_SIZE)  # its barbs must show beside the line
    sizes = np.maximum(np.minimum(usual * max(frame.thickness**0.4, 0.7), lengths / _LENGTH_PER_SIZE), least)
    for at in marks:
        room.claim(at, _MARK_SIZE, anyway=True)
    arrows = []

    def place(which: Indices, parts: Floats, sizes: Floats) -> Flags:
        """Whether each of these streets has room at that part of its length."""
        streets, done = rows[which], np.zeros(len(which), np.bool_)
        spots, headings = along(frame.lines[streets], parts, sizes * view.flow[streets] / lengths[which])
        for index, (row, at, size) in enumerate(zip(streets.tolist(), spots.tolist(), sizes.tolist(), strict=True)):
            if 0 < at.real < frame.width and 0 < at.imag < frame.height and room.claim(at, size):
                arrows.append((row, Arrow(at, headings[index] * size, view.pens[view.pen[row]].arrow_colour)))
                done[index] = True
        return done

    left = np.arange(len(rows))
    for size, part in product((sizes, least), _PARTS):
        left = left[~place(left, np.full(len(left), part), size[left])]
    each_side = (lengths / gaps / 2.6).astype(np.intp)
    which = np.repeat(np.arange(len(rows)), each_side)
    nth = np.arange(len(which)) - (each_side.cumsum() - each_side)[which] + 1
    steps = nth / (2 * each_side[which] + 1.5)
    for side in (-1, 1):
        place(which, 0.5 + side * steps, sizes[which])
    return arrows
