# Sourced by run.sh and test.sh: installs what is missing, and builds.

ns3=(g++:g++ /usr/include/ns3/node.h:libns3-dev /usr/include/gsl/gsl_cdf.h:libgsl-dev)
simulators=("${ns3[@]}" ns:ns2)

say() { printf '==> %s\n' "$*" >&2; }

# Namespaces and apt need root. PATH is kept, since Node is often in a user's own directory.
as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo env "PATH=$PATH:/usr/sbin:/sbin" "OLSRD=${OLSRD-}" "NETJSON=${NETJSON-}" "$@"; fi
}

# Takes PROGRAM:PACKAGE pairs, and installs the package of each program or file that is not there.
need_programs() {
  local pair missing=()
  for pair in "$@"; do
    PATH="$PATH:/usr/sbin:/sbin" command -v "${pair%%:*}" >/dev/null || [[ $pair == /* && -e ${pair%%:*} ]] ||
      missing+=("${pair#*:}")
  done
  [ "${#missing[@]}" -gt 0 ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "Install these packages, and run this again: ${missing[*]}" >&2
    exit 1
  fi
  say "Installing ${missing[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null </dev/null
}

need_modules() {
  if ! node -e 'const [a, b] = process.versions.node.split("."); process.exit(a * 100 + +b < 2019 ? 1 : 0)'; then
    echo "The development tools need Node 20.19 or later." >&2
    exit 1
  fi
  if [ ! node_modules/.package-lock.json -nt package-lock.json ]; then
    say "Installing npm packages"
    # The native modules ship their binaries, so no install script needs to run.
    npm ci --ignore-scripts --no-audit --no-fund --loglevel=error >&2
  fi
}

# Arguments are further PROGRAM:PACKAGE pairs, beyond those that the lab needs.
set_up() {
  need_modules
  need_programs ip:iproute2 nft:nftables iperf3:iperf3 ping:iputils-ping nsenter:util-linux "$@"
  say "Building"
  npm run --silent build
}
