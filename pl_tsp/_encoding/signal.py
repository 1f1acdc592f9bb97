"""How a filter's signal qubit sees the cost: as the angle ``OFFSET + SPAN * phi``.

A filter is a cosine series in that angle, so it is flat at 0 and at pi. Keeping phi away from both
lets a filter have a slope at phi = 0 and at phi = 1.
"""

import math

OFFSET = math.pi / 6
SPAN = 2 * math.pi / 3
