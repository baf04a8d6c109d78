"""Which ways a street may be driven, as two bits relative to its line in the network."""

import numpy as np
from numpy.typing import NDArray

CLOSED = 0
FORWARD = 1
BACKWARD = 2
TWO_WAY = FORWARD | BACKWARD

Directions = NDArray[np.int8]

ALLOWED_BY_RULE = {"free": TWO_WAY, "forward": FORWARD, "backward": BACKWARD, "two_way": TWO_WAY, "closed": CLOSED}
DIRECTION_TODAY = {"two_way": TWO_WAY, "one_way": FORWARD}
