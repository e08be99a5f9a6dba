"""Print each second's discharges from an amplifier, with the efforts.

python examples/live.py myoedge.toml SECONDS
"""

import sys
from collections import Counter

from myoedge import open_live

if len(sys.argv) != 3:
    sys.exit(__doc__)
counts, second = Counter[int](), 1
with open_live(sys.argv[1]) as blocks:
    for block in blocks:
        counts.update(block.discharges.unit_id.tolist())
        if block.time_s >= second:
            print(f"{second} s: {counts.total()} discharges of {len(counts)} units", block.efforts)
            counts, second = Counter(), second + 1
        if block.time_s >= float(sys.argv[2]):
            break
