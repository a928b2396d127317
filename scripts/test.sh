#!/usr/bin/env bash
# Everything that CI checks, on a machine that has only Node.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

set_up tshark:tshark
say "Checking format, lint and types"
npm run --silent check
say "Running the unit tests"
npm run --silent test:unit
say "Running the long simulations"
npm run --silent test:long
say "Running real daemons in the lab"
as_root npx vitest run --project e2e --no-cache
