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
    trap 'wait; cat "$logs"/*; rm -r "$logs"' EXIT
    say "Starting the checks, the simulations and the guest's disk; their results come last"
    # These have no clock to keep, and take the processor time that the others leave.
    nice -n 19 sh -c 'npm run -s check && npm run -s test:long' >"$logs/simulations" 2>&1 &
    simulations=$!
    as_root nice -n 10 node --import tsx scripts/vm/prepare.ts >"$logs/disk" 2>&1 &
    disk=$!
    say "Running real daemons in the lab"
    # The large labs and the guest would starve each other.
    vitest --project e2e-crowded
    wait "$disk"
    as_root nice -n 5 npx vitest run --no-cache --project vm test/vm/node --reporter verbose >"$logs/guest" 2>&1 &
    guest=$!
    vitest --project e2e
    wait "$guest"
    wait "$simulations"
    ;;
esac
