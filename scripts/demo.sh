#!/usr/bin/env bash
# The demo, from a fresh clone. Arguments go to `myoedge demo`.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare
# The base install is lean, so each flag adds what it needs.
for word in "$@"; do
  case $word in
    --web*) prepare page ;;
    --recording*) prepare lab ;;
    virtual | --hand=virtual) prepare virtual ;;
  esac
done
exec "$venv/bin/myoedge" demo "$@"
