#!/usr/bin/env bash
# The slow variants that scripts/test.sh leaves out, to stay under 15 minutes, and the CUDA kernels.
# GPU_RUNNER is a program that runs its arguments on an emulated GPU. Without one, the tests of the
# kernels need a real GPU, and skip where there is none.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
"$project/scripts/test.sh" --numprocesses 2 -m long --ignore tests/hil
"$project/scripts/test.sh" --numprocesses 2 -m long tests/hil

runner=${GPU_RUNNER:-$project/../shared/tools/gpu/run}
if [ -x "$runner" ]; then
  cd "$project"
  PTX_CHECK=1 "$runner" "$venv/bin/pytest" -m gpu tests/kernels
else
  "$project/scripts/test.sh" -m gpu tests/kernels
fi
