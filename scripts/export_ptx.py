#!/usr/bin/env python3
"""Compile each CUDA kernel for Orin (compute capability 8.7), with no GPU, and write its PTX."""

import argparse
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

CAPABILITY = (8, 7)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path)
    folder = parser.parse_args().folder
    os.environ.pop("NUMBA_ENABLE_CUDASIM", None)
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    try:
        import numba_cuda  # noqa: F401
        from numba import cuda

        from kernels.beam import cuda as default
        from kernels.beam import layout
        from kernels.published import cuda as published
    except ImportError as error:
        parser.exit(2, f"{error}; run scripts/test.sh once, then use .venv/bin/python\n")
    kernels = {
        name: (default.KERNELS[shape], default.signature(shape.channel, shape))
        for name, shape in (("default", layout.WIRE), ("joint", layout.GROUP))
    }
    kernels["published"] = (published.KERNEL, published.SIGNATURE)
    folder.mkdir(parents=True, exist_ok=True)
    # numba-cuda asks the driver for the device as soon as a kernel calls another function.
    orin = SimpleNamespace(compute_capability=CAPABILITY)
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=orin):
        for name, (kernel, signature) in kernels.items():
            ptx, _ = cuda.compile_ptx(kernel, signature, cc=CAPABILITY, fastmath=True)
            (folder / f"{name}.ptx").write_text(ptx)
            print(folder / f"{name}.ptx")


if __name__ == "__main__":
    main()
