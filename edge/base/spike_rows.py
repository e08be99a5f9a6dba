"""The rows of a BIDS table of discharges."""

EVENT_TYPE = "motor-unit-spike"
COLUMNS = ("onset", "duration", "sample", "unit_id", "event_type")


def table_row(time_s: float, unit: int, rate_hz: float) -> str:
    return f"{time_s:.6f}\t0\t{round(time_s * rate_hz)}\t{unit}\t{EVENT_TYPE}"
