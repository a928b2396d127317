#!/usr/bin/env bash
# Usage: scripts/test.sh [vm|arm64]
# With no argument, everything that CI checks, on a machine that has only Node.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

guest_tools=(
  mmdebstrap:mmdebstrap mkfs.ext4:e2fsprogs cpio:cpio depmod:kmod
  /usr/share/keyrings/debian-archive-keyring.gpg:debian-archive-keyring
)
vitest() { as_root npx vitest run --no-cache "$@"; }

# Takes a name and a command, and keeps the command's output under that name.
part() {
  local name=$1
  shift
  "$@" 2>&1 | tee "$logs/$name" && return
  { echo "==> Failed: $name"; tail -n 70 "$logs/$name"; } >>"$logs/failures"
  return 1
}

# What failed is repeated last, where a reader looks first.
show_results() {
  wait
  for name in disk guest simulations failures; do
    [ ! -e "$logs/$name" ] || cat "$logs/$name"
  done
  rm -r "$logs"
}

case ${1-} in
  vm)
    set_up "${guest_tools[@]}" qemu-system-x86_64:qemu-system-x86
    vitest --project vm test/vm/node test/vm/mishaps test/vm/clients
    ;;
  arm64)
    set_up "${guest_tools[@]}" qemu-system-aarch64:qemu-system-arm lintian:lintian
    vitest --project vm test/vm/arm64
    ;;
  *)
    set_up "${guest_tools[@]}" qemu-system-x86_64:qemu-system-x86 lintian:lintian tshark:tshark git:git \
      chromium:chromium faketime:faketime iptables:iptables dnsmasq:dnsmasq-base busybox:busybox \
      "${simulators[@]}"
    logs=$(mktemp -d)
    trap show_results EXIT
    say "Starting the checks, the simulations and the guest's disk; their results come last"
    # These have no clock to keep, and take the processor time that the others leave.
    part simulations nice -n 19 sh -c 'npm run -s check && npm run -s test:long' >/dev/null &
    simulations=$!
    part disk as_root nice -n 10 node --import tsx scripts/vm/prepare.ts >/dev/null &
    disk=$!
    say "Running real daemons in the lab"
    # The large labs and the guest would starve each other.
    part large-labs vitest --project e2e-crowded
    wait "$disk"
    part guest as_root nice -n 5 npx vitest run --no-cache --project vm test/vm/node --reporter verbose >/dev/null &
    guest=$!
    part labs vitest --project e2e
    wait "$guest"
    wait "$simulations"
    ;;
esac
