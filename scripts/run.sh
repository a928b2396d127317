#!/usr/bin/env bash
# Usage: scripts/run.sh demo|lab|bench|package|fuzz|experiments [ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

program=$1
shift
# The outdoor benchmark has options and needs of its own.
if [ "$program ${1-}" = "bench outdoors" ]; then program=outdoors && shift; fi
command=(node --import tsx "scripts/$program/main.ts" "$@")
case $program in
  package) need_programs dpkg-deb:dpkg && need_modules && exec "${command[@]}" ;;
  fuzz) need_modules && exec "${command[@]}" ;;
  experiments) need_programs "${simulators[@]}" && need_modules && exec "${command[@]}" ;;
  bench) set_up babeld:babeld chromium:chromium ;;
  outdoors) set_up babeld:babeld dnsmasq:dnsmasq-base "${ns3[@]}" ;;
  *) set_up ;;
esac
as_root "${command[@]}"
