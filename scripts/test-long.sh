#!/usr/bin/env bash
# The slow variants that scripts/test.sh leaves out, to stay under 15 minutes.
set -euo pipefail
"$(dirname "$0")/test.sh" --numprocesses 2 -m long --ignore tests/hil
"$(dirname "$0")/test.sh" --numprocesses 2 -m long tests/hil
