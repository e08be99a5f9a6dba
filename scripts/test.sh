#!/usr/bin/env bash
# The tests, from a fresh clone. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare dev

# Tests that need one of these skip, with the reason, where it cannot be installed.
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null && ! command -v systemd-analyze >/dev/null; then
  (apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends systemd) >/dev/null ||
    echo "could not install systemd" >&2
fi

cd "$project"
export PATH=$venv/bin:$PATH
if [ $# -gt 0 ]; then
  exec pytest "$@"
fi
# The tests with devices in the loop run in real time, so nothing heavy may run beside them.
pytest --numprocesses 2 --ignore tests/hil
pytest --numprocesses 2 tests/hil
