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
    vitest --project vm test/vm/node test/vm/mishaps
    ;;
  arm64)
    set_up "${guest_tools[@]}" qemu-system-aarch64:qemu-system-arm lintian:lintian
    vitest --project vm test/vm/arm64
    ;;
  *)
    set_up "${guest_tools[@]}" qemu-system-x86_64:qemu-system-x86 lintian:lintian tshark:tshark git:git \
      chromium:chromium faketime:faketime "${simulators[@]}"
    say "Starting the virtual machine; its results come later"
    log=$(mktemp)
    vitest --project vm test/vm/node --reporter verbose >"$log" 2>&1 &
    trap 'wait; cat "$log"; rm "$log"' EXIT
    # These have no clock to keep, and take the processor time that the guest leaves.
    for script in check test:unit test:long; do
      say "Running $script"
      nice -n 19 npm run --silent "$script"
    done
    say "Running real daemons in the lab"
    vitest --project e2e
    wait $!
    vitest --project e2e-crowded
    ;;
esac
