#!/usr/bin/env bash
# Calibrate and decode with the aarch64 wheels under QEMU, and compare with this x86-64 machine.
# Then check that the filter's aarch64 code uses vector instructions.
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
  NUMBA_DUMP_ASSEMBLY=1 PYTHONWARNINGS=ignore:Inspection PYTHONHOME=$root/usr PYTHONPATH=$site \
    qemu-aarch64-static -cpu cortex-a76 -L "$root" "$root/usr/bin/python3.11" -m edge "$@"
}

compare() {
  local name=$1 recording=$2
  for machine in x86 arm; do
    $machine calibrate "$recording" --stop 5 -o $machine.npz >>$machine.s
    $machine decompose "$recording" -m $machine.npz -o $machine.tsv >>$machine.s
    x86 score $machine.tsv "${recording%.hea}.eaf" --start 5 --json >$machine.score
  done
  x86 score arm.tsv x86.tsv --json >both.score
  "$venv/bin/python" - "$name" <<'PYTHON'
import json, sys
names = {"x86": "x86-64", "arm": "aarch64", "both": "aarch64 against x86-64"}
for file, name in names.items():
    score = json.load(open(f"{file}.score"))
    print(f"{sys.argv[1]}, {name}: {score['sensitivity']:.2f}/{score['predictivity']:.2f}")
sys.exit("they disagree on over 1%" if min(score["sensitivity"], score["predictivity"]) < 99 else 0)
PYTHON
}

recording=$(realpath "${1:-$work/wire.hea}")
cd "$work"
rm -f x86.s arm.s
[ $# -gt 0 ] || x86 simulate -o "$recording"
compare "$(basename "$recording")" "$recording"
# Several groups of contacts have a kernel of their own, and decode on several threads.
x86 simulate --contacts 8 --duration 10 -o array.hea
compare "8 contacts" array.hea

"$venv/bin/python" - <<'PYTHON'
import re, sys
parts = re.split(r"^-*ASSEMBLY (\S+?)-*$", open("arm.s").read(), flags=re.M)
counts = [
    len(re.findall(r"^\s+f\w+\s+v\d+\.4s", code, re.M))
    for name, code in zip(parts[1::2], parts[2::2])
    if name.startswith("_decode_") and "\tret\n" in code  # one from the cache prints no code
]
print(f"NEON instructions on four floats, in each of the filter's kernels: {counts}")
sys.exit(0 if len(counts) >= 2 and all(counts) else "a filter's kernel is not vectorised")
PYTHON
