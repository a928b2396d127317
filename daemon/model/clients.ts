/**
 * Where the node serves its clients. nftables leads their packets here from the usual ports, which the
 * node's own dnsmasq or web server may have.
 */
export const CLIENT_PORTS = { dns: 6953, dhcp: 6967, web: 8699 };

/** By program, the Debian package that has it and starts nothing. */
export const CLIENT_PACKAGES = { dnsmasq: 'dnsmasq-base', hostapd: 'hostapd', nft: 'nftables' };
