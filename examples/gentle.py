"""A lab's own controller: the hand closes as far as the effort, and grips by the discharges' rate.

Put this file beside the configuration, and write there:

    [control]
    controller = "gentle:Gentle"
"""

from myoedge import HandState, Inputs, Intent, Scheme

REST, SMOOTHING_S, FULL_GRIP_HZ = 0.15, 0.3, 150.0


class Gentle(Scheme):
    def resume(self, hand: HandState) -> None:
        self.rate_hz = 0.0

    def step(self, inputs: Inputs) -> Intent:
        self.rate_hz += (len(inputs.discharges) - self.rate_hz * inputs.elapsed_s) / SMOOTHING_S
        closure = self.settings.gain * max(inputs.efforts[0] - REST, 0) / (1 - REST)
        grip = self.rate_hz / FULL_GRIP_HZ if inputs.hand.touched else 0.0
        return Intent(min(closure, 1), min(grip, 1))
