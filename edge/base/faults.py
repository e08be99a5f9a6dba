"""Every reason for which the motors stop, with its remedy."""

from collections.abc import Mapping
from enum import Enum


class Fault(Enum):
    """Each value says what is wrong, then what to do. Earlier members explain later ones."""

    STOPPED = "the stop button is down; release it on the page"
    AMPLIFIER_LOST = "the amplifier is not connected; check its cable"
    MISMATCH = "the amplifier does not suit the configuration; correct the key, or the amplifier"
    CORRUPT = "the amplifier's data is damaged; check its cable"
    SILENCE = "the amplifier sends nothing; check its power and cable"
    LOSSY = "much of the amplifier's data is lost on the way; check its cable and the USB hub"
    WRONG_RATE = "the amplifier's sample rate is not the configured one; correct rate_hz"
    RAILED = "the signal is at the amplifier's limit; check the electrode, or lower the gain"
    FLAT = "the signal is flat; check the electrode and its lead"
    HUM = "mains hum swamps the signal; check the electrodes, and unplug any charger"
    NOISE = "the signal is noise, and not muscle; check the electrode, its lead and the reference"
    JUMPING = "the signal jumps too often to hear the muscle; check the electrode's contact"
    DECODER_FAILED = "the decoder failed and was restarted; report the error in the log"
    OVERLOAD = "the board could not keep up and dropped signal; cool it, or stop other programs"
    STALLED = "the decoder has fallen behind the signal; cool the board, or stop other programs"
    HAND_LOST = "the hand is not connected; check its cable"
    HAND_SILENT = "the hand does not answer properly; check its supply and its cable"
    HAND_TROUBLE = "the hand reports a fault of its own; let it cool, or cycle its power"
    CONTROLLER = "the lab's controller has failed; correct what the log's traceback shows"
    HOMING = "the hand is homing; keep everything clear of it"
    FITTING = "a fitting is under way; keep it or discard it on the page"
    DAMAGED = "a stored file cannot be used; restore it in the page's Fit tab"
    NO_MODEL = "there is no model yet; fit the wearer on the page, or with `myoedge calibrate -c`"
    NOT_HOMED = "the hand is not homed; clear it, and home it on the page or by `myoedge hand home`"
    BLOCKED = "a joint is blocked, and cannot open; free it, then tense and relax to start again"
    CONNECTING = "the amplifier has not sent its first samples; wait a moment"

    def explain(self, detail: str = "") -> str:
        return self.value.replace(";", f" ({detail});", 1) if detail else self.value


Faults = Mapping[Fault, str]  # with any detail
HOLDS = (Fault.STOPPED, Fault.FITTING, Fault.NO_MODEL)  # nothing is broken, and only rest ends them
