"""A SpikerBox on a serial port."""

from firmware_bridge.amplifier import Counts
from firmware_bridge.serial_port import Port, SerialPort
from firmware_bridge.spikerbox import codec


class SpikerBox:
    """An `Amplifier`. Serial models stream without being asked."""

    skipped = 0  # it has no counter

    def __init__(self, port: str | Port, *, baud: int, n_channels: int, bits: int) -> None:
        self._port = SerialPort(port, baud) if isinstance(port, str) else port
        self._decoder = codec.StreamDecoder(n_channels, bits)
        self._setup = codec.set_channels(n_channels) if n_channels > 1 else b""

    @property
    def damaged(self) -> int:
        return self._decoder.damaged

    def read(self, timeout_s: float) -> Counts:
        data = self._port.read(65536, timeout_s)
        if self._setup and data and max(data) & 0x80:  # opening reboots an Arduino, which is up now
            self._port.write(self._setup)
            self._setup = b""
        return self._decoder.feed(data)

    def discard(self) -> None:
        self._port.discard_input()
        self._decoder.reset()

    def close(self) -> None:
        self._port.close()
