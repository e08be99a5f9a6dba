#!/usr/bin/env bash
# Calibrate and decode with the aarch64 wheels under QEMU, and compare with this x86-64 machine.
# Needs root, and Debian's debootstrap and qemu-user-static. It registers no binary format.
#   scripts/test-arm.sh [REC.hea]     a recording with its .eaf beside it; or else a simulation
# WORK names a folder that keeps the arm64 root between runs, and MIRROR a Debian mirror.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
require_root_with debootstrap qemu-aarch64-static dpkg-deb
prepare
work=${WORK:-/var/tmp/myoedge-arm} && root=$work/root && site=$work/site
mkdir -p "$work"

if [ ! -e "$work/unpacked" ]; then
  debootstrap --foreign --arch=arm64 --variant=minbase --include=python3,libstdc++6,libgomp1 \
    bookworm "$root" ${MIRROR:-} >"$work/debootstrap.log"
  # The second stage would run arm64 programs. Python needs only its packages' files.
  for package in "$root"/var/cache/apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
  done
  touch "$work/unpacked"
fi
rm -rf "$site" "$work/dist"
"$venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$work/dist" "$project"
"$venv/bin/pip" install --quiet --no-compile --no-warn-conflicts --target "$site" --only-binary=:all: \
  --python-version 3.11 --platform manylinux2014_aarch64 --platform=manylinux_2_2{6,7,8}_aarch64 \
  "$work"/dist/*.whl

x86() { "$venv/bin/myoedge" "$@"; }
arm() {
  PYTHONHOME=$root/usr PYTHONPATH=$site \
    qemu-aarch64-static -cpu cortex-a76 -L "$root" "$root/usr/bin/python3.11" -m edge "$@"
}

recording=$(realpath "${1:-$work/sim.hea}")
cd "$work"
[ $# -gt 0 ] || x86 simulate -o "$recording"
for machine in x86 arm; do
  $machine calibrate "$recording" --stop 5 -o $machine.npz >/dev/null
  $machine decompose "$recording" -m $machine.npz -o $machine.tsv >/dev/null
  x86 score $machine.tsv "${recording%.hea}.eaf" --start 5 --json >$machine.score
done
x86 score arm.tsv x86.tsv --json >both.score
"$venv/bin/python" - <<'PYTHON'
import json, sys
names = {"x86": "x86-64", "arm": "aarch64", "both": "aarch64 against x86-64"}
for file, name in names.items():
    score = json.load(open(f"{file}.score"))
    print(f"{name}: {score['sensitivity']:.2f}/{score['predictivity']:.2f}")
sys.exit("they disagree on over 1%" if min(score["sensitivity"], score["predictivity"]) < 99 else 0)
PYTHON
