#!/usr/bin/env bash
# The demo, from a fresh clone. Arguments go to `myoedge demo`.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare
exec "$venv/bin/myoedge" demo "$@"
