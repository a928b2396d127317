#!/usr/bin/env bash
# npm runs this before it packs the project, which it also does to install from a git URL.
set -euo pipefail

# To install from git with --global, npm prepares its temporary clone with --global too
# (npm/cli#3692). That installs no build tools, and leaves a link to the clone in the place of the
# real installation.
if [[ $PWD == */_cacache/tmp/git-clone* && ${npm_config_global-} == true ]]; then
  # The first of two calls is from inside that mistaken installation.
  [ -z "${_PACOTE_NO_PREPARE_-}" ] || exit 0
  installed=$(npm root --global)/manetd
  if [ -L "$installed" ]; then rm "$installed" && mkdir "$installed"; fi
  npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund
fi
npm run --global=false --silent build
