#!/usr/bin/env bash
# Every table of the docs; see docs/benchmarks.md. SpikeInterface gets an environment of its own.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
venv=$project/.venv-benchmark
prepare benchmark
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHONPATH=$project/scripts
exec "$venv/bin/python" -m benchmarks "$@"
