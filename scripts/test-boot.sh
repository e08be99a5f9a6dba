#!/usr/bin/env bash
# Install, boot, kill, reboot, upgrade and remove the service, under a real systemd with no network.
# Needs root, Python 3.11, and Debian's debootstrap and systemd-container. scripts/boot/ runs inside.
# WORK names a folder that keeps the Debian root between runs, and MIRROR a Debian mirror.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
require_root_with debootstrap systemd-nspawn git
prepare
releases=(9991380 0f96428)
work=${WORK:-/var/tmp/myoedge-boot} && root=$work/root
mkdir -p "$work"

if [ ! -e "$work/bootstrapped" ]; then
  debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,udev,python3-venv,procps \
    bookworm "$work/debian" ${MIRROR:-} >"$work/debootstrap.log"
  touch "$work/bootstrapped"
fi
download() {
  "$venv/bin/pip" download --quiet --only-binary=:all: --python-version 3.11 --dest "$work/wheels" "$@"
}
download hatchling "${project}[page,lsl]"
rm -rf "$root" && cp -a "$work/debian" "$root"
mkdir -p "$root/srv/new"
git -C "$project" ls-files -z | tar -C "$project" --null -T - -c | tar -x -C "$root/srv/new"
for release in "${releases[@]}"; do
  mkdir -p "$root/srv/old/$release"
  git -C "$project" archive "$release" | tar -x -C "$root/srv/old/$release"
  download "$root/srv/old/${release}[page]"
done
cp -al "$work/wheels" "$root/srv/wheels"
printf '[global]\nno-index = true\nfind-links = /srv/wheels\n' >"$root/etc/pip.conf"
cp "$project/scripts/boot/trial.service" "$root/etc/systemd/system/"
ln -s ../trial.service "$root/etc/systemd/system/multi-user.target.wants/"

container() {
  systemd-nspawn --quiet --private-network --register=no --keep-unit --rlimit=RTPRIO=20 -D "$root" "$@"
}
# As when an image is built: neither systemd nor udev is running.
container --console=pipe /srv/new/scripts/install.sh --extras lsl </dev/null
container --console=pipe cp -a /opt/myoedge/current/ /srv/rig </dev/null
for _ in first second; do
  container --console=read-only -b >>"$work/console.log" 2>&1 </dev/null || [ $? = 133 ] # a reboot
  [ -e "$root/srv/rebooting" ] || break
done
cat "$root/srv/trial.log"
grep -qx "all passed" "$root/srv/trial.log"
