# Sourced by the other scripts. `prepare [EXTRAS]` makes .venv, and installs when something changed.
project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$project/.venv

prepare() {
  local extras=${1:-} stamp wanted
  stamp=$venv/.installed-${extras:-base}
  wanted="$project $(cksum <"$project/pyproject.toml")"
  [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
  if [ ! -x "$venv/bin/pip" ] && ! "${PYTHON:-python3}" -m venv "$venv"; then
    echo "cannot make $venv; install Python 3.10 or later, with python3-venv" >&2
    exit 2
  fi
  echo "installing into $venv" >&2
  "$venv/bin/pip" install --quiet --editable "$project${extras:+[$extras]}" >&2
  echo "$wanted" >"$stamp"
}

require_root_with() {
  local tool
  [ "$(id -u)" = 0 ] || { echo "$0 needs root; use sudo" >&2; exit 2; }
  for tool in "$@"; do
    command -v "$tool" >/dev/null || { echo "$0 needs $tool; see its first lines" >&2; exit 2; }
  done
}
