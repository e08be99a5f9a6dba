#!/usr/bin/env bash
# The tests, from a fresh clone. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare dev

# Tests that need one of these skip, with the reason, where it cannot be installed.
missing=()
command -v systemd-analyze >/dev/null || missing+=(systemd)
command -v chromedriver >/dev/null || missing+=(chromium chromium-driver fonts-dejavu-core)
if [ ${#missing[@]} -gt 0 ]; then
  export DEBIAN_FRONTEND=noninteractive
  if ! said=$({ apt-get update && apt-get install -y --no-install-recommends "${missing[@]}"; } 2>&1); then
    tail -n 5 <<<"$said" >&2
    echo "to run every test, install Debian's ${missing[*]}" >&2
  fi
fi
# Without its dependencies, whose pins are old: the tests load only its reader.
"$venv/bin/pip" install --quiet --no-deps openhdemg==0.1.2 || echo "could not install openhdemg" >&2

cd "$project"
export PATH=$venv/bin:$PATH
if [ $# -gt 0 ]; then
  exec pytest "$@"
fi
# The tests with devices in the loop run in real time, so nothing heavy may run beside them.
pytest --numprocesses 2 --dist worksteal -m "not long" --ignore tests/hil
pytest --numprocesses 2 -m "not long" tests/hil
