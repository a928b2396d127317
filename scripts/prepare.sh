#!/usr/bin/env bash
# npm runs this before it packs the project, which it also does to install from a git URL.
set -euo pipefail

if [[ $PWD != */_cacache/tmp/git-clone* || ${npm_config_global-} != true ]]; then
  exec npm run --global=false --silent build
fi

# To install from git with --global, npm prepares its temporary clone with --global too
# (npm/cli#3692). That installs no build tools, and puts a link to the clone in the place of the
# real installation and its dependencies. We are called from inside that mistake, and then again.
[ -z "${_PACOTE_NO_PREPARE_-}" ] || exit 0
installed=$(npm root --global)/manetd
if [ -L "$installed" ]; then rm "$installed" && mkdir "$installed"; fi
options=(--global=false --prefix "$PWD" --ignore-scripts --no-audit --no-fund)
npm ci --include=dev "${options[@]}"
npm run build "${options[@]}"
npm prune --omit=dev "${options[@]}"
cp -a node_modules "$installed"
