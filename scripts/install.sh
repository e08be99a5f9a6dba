#!/usr/bin/env bash
# Install, upgrade or remove the myoedge service. The wearer's files are never touched.
set -euo pipefail

usage() {
  cat <<'TEXT'
usage: scripts/install.sh [install|upgrade|remove] [--root DIR] [--extras cuda,lab]

  --root DIR     put everything under DIR, and leave this machine's users and services alone
  --extras LIST  optional parts: cuda (JetPack 6), cuda13 (JetPack 7), lab, lsl, virtual; an upgrade keeps them

/etc/myoedge/myoedge.toml and /var/lib/myoedge (models, recordings) survive upgrade and removal.
TEXT
}
fail() { echo "install.sh: $*" >&2; exit 2; }

source_dir=$(cd "$(dirname "$0")/.." && pwd)
action=install root="" extras=""
while [ $# -gt 0 ]; do
  case $1 in
    install | upgrade | remove) action=$1 ;;
    --root) [ -n "${2:-}" ] || fail "--root needs a folder; see --help"; root=$(realpath -m "$2"); shift ;;
    --extras) [ -n "${2:-}" ] || fail "--extras needs a list; see --help"; extras=$2; shift ;;
    -h | --help) usage; exit 0 ;;
    *) fail "$1 is not an option; see --help" ;;
  esac
  shift
done
root=${root%/}
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "installing needs root; use sudo, or --root DIR"

home=$root/opt/myoedge
unit=$root/etc/systemd/system/myoedge.service
wanted=$root/etc/systemd/system/multi-user.target.wants/myoedge.service
rules=$root/etc/udev/rules.d/70-myoedge.rules
users=$root/etc/sysusers.d/myoedge.conf
command=$root/usr/local/bin/myoedge
config=$root/etc/myoedge/myoedge.toml

on_this_machine() { [ -n "$root" ] || "$@"; }
# Neither systemd nor udev need be running: in a container, or in an image that is being built.
booted() { [ -z "$root" ] && [ -d /run/systemd/system ]; }
tell_systemd() { if booted; then systemctl "$@"; fi; }
tell_udev() {
  [ -z "$root" ] || return 0
  { udevadm control --reload && udevadm trigger --subsystem-match=tty --subsystem-match=usb-serial; } \
    2>/dev/null || echo "udev is not running, so its rules apply from the next boot."
}

remove() {
  if [ -e "$unit" ]; then tell_systemd stop myoedge; fi
  rm -f "$unit" "$wanted" "$rules" "$users" "$command"
  rm -rf "$home" "$root/var/cache/myoedge"
  tell_systemd daemon-reload
  tell_udev
  echo "Removed. Kept $config, and $root/var/lib/myoedge with the user that owns it."
}

# A release gets an environment of its own, so one that fails to install leaves the old one running.
build_release() {
  mkdir -p "$home"
  [ -n "$extras" ] || extras=$(cat "$home/current/extras" 2>/dev/null || true)
  release=$(mktemp -d "$home/release-XXXXXX")
  trap 'rm -rf "$release"' EXIT
  chmod 755 "$release"
  "${PYTHON:-python3}" -m venv "$release" || fail "cannot make an environment; install python3-venv"
  "$release/bin/pip" install --quiet "${source_dir}[page${extras:+,$extras}]" ||
    fail "pip failed, and nothing was changed; mend the error above and run this again"
  echo "$extras" >"$release/extras"
  version=$("$release/bin/myoedge" --version | cut -d' ' -f2)
  mkdir "$release/cache"
  on_this_machine env CUDA_HOME=/usr/local/cuda NUMBA_CACHE_DIR="$release/cache/numba" \
    CUPY_CACHE_DIR="$release/cache/cupy" CUDA_CACHE_PATH="$release/cache/cuda" \
    "$release/bin/myoedge" compile || fail "the kernels do not compile, and nothing was changed; report this"
  trap - EXIT
}

install_release() {
  umask 022
  build_release
  if [ -e "$unit" ]; then tell_systemd stop myoedge; fi
  ln -sfn "$(basename "$release")" "$home/current"
  find "$home" -maxdepth 1 -name 'release-*' ! -path "$release" -exec rm -rf {} +
  rm -rf "$root/var/cache/myoedge"
  mkdir -p "$root/var/cache/myoedge"
  mv "$release/cache" "$root/var/cache/myoedge/$version"
  mkdir -p "$(dirname "$wanted")" "$(dirname "$command")" "$root/var/lib/myoedge"
  sed "s/@VERSION@/$version/g" "$source_dir/systemd/myoedge.service" >"$unit"
  ln -sfn ../myoedge.service "$wanted"
  ln -sfn ../../../opt/myoedge/current/bin/myoedge "$command"
  install -D -m 644 "$source_dir/systemd/70-myoedge.rules" "$rules"
  install -D -m 644 "$source_dir/systemd/myoedge.sysusers" "$users"
  [ -e "$config" ] || install -D -m 644 "$source_dir/systemd/myoedge.toml" "$config"
  on_this_machine systemd-sysusers "$users"
  on_this_machine chown myoedge: /var/lib/myoedge
  on_this_machine chown -R myoedge: /var/cache/myoedge
  tell_systemd daemon-reload
  tell_udev
}

if [ "$action" = remove ]; then
  remove
  exit
fi
was_active=$(booted && systemctl is-active myoedge || true)
install_release
if [ "$was_active" = active ]; then
  systemctl start myoedge
  echo "Upgraded to myoedge $version, and started it again."
else
  echo "Installed myoedge $version. It starts at the next boot. Check $config, then:"
  echo "  sudo systemctl start myoedge && sudo myoedge link -c $config"
  echo "Home the hand and fit the wearer on that page. Or else, with the service stopped:"
  echo "  sudo myoedge hand home && sudo myoedge calibrate -c $config && sudo myoedge doctor"
fi
