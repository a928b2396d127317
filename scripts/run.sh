#!/usr/bin/env bash
# Usage: scripts/run.sh demo|lab|bench|package|fuzz [ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

program=$1
shift
command=(node --import tsx "scripts/$program/main.ts" "$@")
case $program in
  package) need_programs dpkg-deb:dpkg && need_modules && exec "${command[@]}" ;;
  fuzz) need_modules && exec "${command[@]}" ;;
  bench) set_up babeld:babeld ;;
  *) set_up ;;
esac
as_root "${command[@]}"
