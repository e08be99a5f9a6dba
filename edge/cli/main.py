"""The entry point: parse, run, and turn a user's mistake into one line and status 2."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from edge.base.errors import InputError
from firmware_bridge.errors import DeviceError


def main(argv: Sequence[str] | None = None) -> int:
    # Set before NumPy loads: spinning BLAS threads would take the core that real time needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or the last collection would visit all of Numba
    from edge.cli.parser import build_parser

    for stream in (sys.stdout, sys.stderr):  # a terminal that cannot show µ gets a ?, not a crash
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        args = build_parser().parse_args(argv)
        _log_to_stderr()
        return int(args.run(args) or 0)
    except (InputError, DeviceError) as error:
        print("myoedge: " + " ".join(str(error).split()), file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "myoedge: out of memory; close other programs, or use a shorter recording",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("myoedge: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


class _Stderr(logging.Handler):
    """Looks the stream up each time, so that a live display can keep lines above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            sys.stderr.write(self.format(record) + "\n")  # at once: another thread may be printing
            sys.stderr.flush()


def _log_to_stderr() -> None:
    logging.basicConfig(format="%(message)s", handlers=[_Stderr()], force=True)
    for package in ("edge", "firmware_bridge"):
        logging.getLogger(package).setLevel(logging.INFO)
