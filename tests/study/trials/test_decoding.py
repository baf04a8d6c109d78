import numpy as np
import pytest
from matplotlib.figure import Figure

from ropp_geo.errors import InputError
from ropp_geo.optimize.paper.encoding import decode
from ropp_geo.study.trials.decoding import draw_decoding
from tests.optimize.paper.test_encoding import R1
from tests.support import grid


def test_the_first_two_arrows_point_north_from_9_through_5_to_1():
    axes = draw_decoding(decode(grid(4, 4), R1), steps=2, ax=Figure().subplots())
    arrows = axes.collections[1]
    assert np.allclose([arrows.U, arrows.V], [[0, 0], [1, 1]])
    assert len(axes.texts) == 16 + 3


def test_every_street_has_its_arrow_in_the_end():
    decoding = decode(grid(4, 4), R1)
    assert draw_decoding(decoding, ax=Figure().subplots()).collections[1].N == 24
    with pytest.raises(InputError, match="from 0 to 15"):
        draw_decoding(decoding, steps=16)


def test_priority_shows_the_streets_settled_so_far():
    decoding = decode(grid(2, 2), range(1, 9), encoding="priority")
    arrows = draw_decoding(decoding, steps=2, ax=Figure().subplots()).collections[1]
    assert np.allclose([arrows.U, arrows.V], [[1, -1], [0, 0]])
    assert len(np.unique(arrows.get_facecolor(), axis=0)) == 2  # the second was turned
