"""Calibrate on a recording's first half, stream the whole in blocks, and score the second half.

myoedge simulate -o sim.hea
python examples/stream.py sim.hea sim.eaf
"""

import sys

from myoedge import Discharges, Spikes, calibrate, open_decoder, read_recording, read_spikes, score

if len(sys.argv) != 3:
    sys.exit(__doc__)
recording = read_recording(sys.argv[1])
half_s = recording.duration_s / 2
model = calibrate(recording, stop_s=half_s)

decoder = open_decoder(model, recording.rate_hz)
size = round(0.01 * recording.rate_hz)
blocks = (recording.samples[at : at + size] for at in range(0, len(recording.samples), size))
found = Discharges.join([*map(decoder.push, blocks), decoder.flush()])

result = score(Spikes.of(found.onset_s, found.unit_id), read_spikes(sys.argv[2]), start_s=half_s)
print(f"{len(model.units)} units, sensitivity {result.sensitivity:.1f}%")
