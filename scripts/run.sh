#!/usr/bin/env bash
# Usage: scripts/run.sh demo|lab|bench [ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

program=$1
shift
if [ "$program" = bench ]; then set_up babeld:babeld; else set_up; fi
as_root node --import tsx "scripts/$program/main.ts" "$@"
