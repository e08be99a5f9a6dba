"""What a column's name and unit say that it is."""

import re

_SECONDS = (
    (r"s|secs?|sek|seg|se[ck]o?u?nd\w*|segundos?|с|秒", 1.0),
    (r"ms|msecs?|msek|milli?se\w+|мс|毫秒|ミリ秒", 1e-3),
    (r"[uμ]s|usecs?|mi[ck]rose\w+", 1e-6),
    (r"ns|nanose\w+", 1e-9),
    (r"mins?|minut\w*|мин|分", 60.0),
    (r"h|hrs?|hours?|heures?|stunden?", 3600.0),
)
_TIME = re.compile(
    r"^(t|ts|x value)$|\b(time\w*|elapsed|clock|zeit\w*|temps|tiempo|tempo|tijd|tid|czas|aika)\b"
    r"|время|时间|時間|時刻|시간"
)
_FORCE = r"forces?|torque|load ?cell|load|dynamo\w*|kraft|fuerza|forza|acquired data"
_MOTION = r"acc[xyz]?|accel\w*|gyro?[xyz]?|gyroscope|magnetometer|mag ?[xyz]|quat|quaternions?|imu"
_PULSES = r"trig|triggers?|sync|synch\w*|markers?|ttl|status|ipts?|pulses?|pulse ?trains?"
_DERIVED = r"env|envelopes?|rms|mav|rectified|smoothed|integrated"  # from the EMG, and no contact
_BREATH = r"resp|flow|airflow|volume|spiro\w*|spo|ppg"
_OTHER = re.compile(
    rf"\b({_FORCE}|{_MOTION}|{_PULSES}|{_DERIVED}|{_BREATH}|target|path|ramp|angle|gonio\w*"
    r"|position|velocity|pressure|checksum|crc|rssi|flags?"
    r"|e[cek]g|eog|eda|temperature|battery|impedance|events?|stim|stimulus|digital|dio"
    r"|foot ?switch|counter|packet|timestamps?|sample (index|number|no)|sub ?frame)\b"
    r"|^(index|samples?|frames?|n ?seq|trial|label|class|repetition|[agm][xyz]|roll|pitch|yaw)$"
)
_OTHER_UNIT = re.compile(
    r"k?n|n[ .·*-]?[mc]?m|newtons?|k?gf?|lb[fs]?|%.*|mvc|mg|[mc]?m(/s.*)?|(deg\w*|°|rad)(/s.*)?|dps"
    r"|°[cf]|k?pa|mmhg|cmh2o|hz|bpm|rpm|k?ohms?|[uμm]t|[uμm]a|l/.*"
)
_FORCE_UNIT = re.compile(r"k?n|n[ .·*-]?m|newtons?|kgf?|lb[fs]?|% ?\(?mvc\)?")


def _words(name: str) -> str:
    """From "LoadCell_2 (V)" to "load cell v"."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))).lower()


def _bare(name: str) -> str:
    return _words(re.sub(r"[(\[].*?[)\]]", "", name))


def seconds_per(unit: str) -> float | None:
    return next((size for names, size in _SECONDS if re.fullmatch(names, unit.casefold())), None)


def rate_of(period: float, unit: str) -> float | None:
    """In Hz, from a sampling period, without the last digits that the division makes up."""
    period_s = period * (seconds_per(unit) or 0)
    return float(f"{1 / period_s:.9g}") if period_s else None


def says_time(name: str) -> bool:
    return bool(_TIME.search(_bare(name)))


def says_emg(name: str) -> bool:
    """ "EMG trigger", "EMG 1: Acc X" and "RMS of the EMG" do not."""
    _, found, rest = _words(name).rpartition("emg")
    return bool(found) and not (is_derived(name) or re.search(rf"\b({_MOTION}|{_PULSES})\b", rest))


def is_derived(name: str) -> bool:
    return bool(re.search(rf"\b({_DERIVED})\b", _words(name.replace("EMG", " emg "))))


def says_other(name: str) -> str:
    """The word, if any, by which this is something else than EMG."""
    spaced = name.replace("EMG", " emg ")
    found = _OTHER.search(_bare(spaced)) or _OTHER.search(_words(spaced))
    return found[0] if found and not says_emg(name) else ""


def is_other_unit(unit: str) -> bool:
    """Known to measure something else. Brackets also hold sides and sensor numbers."""
    return bool(_OTHER_UNIT.fullmatch(unit.casefold()))


def force_rank(name: str, unit: str) -> int:
    """Higher for a likelier measured force, and 0 for anything else. MUedit's is called path."""
    words = _words(name)
    if "target" in words:
        return 0
    named, measured = re.search(rf"\b({_FORCE})\b", words), _FORCE_UNIT.fullmatch(unit.casefold())
    return 4 * bool(named) + 2 * bool(measured) + (words == "path")


def is_placeholder(name: str) -> bool:
    """A name that a reader made up, or a bare number."""
    return _words(name) in ("", "column", "channel", "unnamed")
