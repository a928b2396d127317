/** Counters and sockets from /proc/net, which shows the reader's own network namespace. */
import { existsSync, readFileSync } from 'node:fs';
import { readU32 } from 'netlink/dist/structs.js';
import { type Address, parseAddress } from '../../protocols/core/address.ts';

export interface Transmitted {
  readonly bytes: number;
  readonly packets: number;
}

export interface IpCounters {
  readonly forwardedPackets: number;
  readonly udpPacketsSent: number;
}

export interface Connection {
  readonly local: Address;
  readonly remote: Address;
}

const TCP_ESTABLISHED = '01';
const IPV4_MAPPED_PREFIX = Buffer.from('00000000000000000000ffff', 'hex');

function readLines(file: string): string[] {
  return readFileSync(`/proc/net/${file}`, 'utf8').trimEnd().split('\n');
}

function fieldsOf(line: string): string[] {
  return line.trim().split(/[\s:]+/);
}

function readRows(file: string): string[][] {
  return readLines(file).map(fieldsOf);
}

/** The sum over the named devices. */
export function readTransmitted(devices: readonly string[]): Transmitted {
  const sum = { bytes: 0, packets: 0 };
  for (const line of readLines('dev')) {
    const colon = line.indexOf(':');
    if (colon < 0 || !devices.includes(line.slice(0, colon).trim())) continue;
    const counters = fieldsOf(line.slice(colon + 1));
    sum.bytes += Number(counters[8]);
    sum.packets += Number(counters[9]);
  }
  return sum;
}

export function readIpCounters(): IpCounters {
  const rows = readRows('snmp');
  const counter = (protocol: string, name: string): number => {
    const [names = [], values = []] = rows.filter(([label]) => label === protocol);
    return Number(values[names.indexOf(name)] ?? 0);
  };
  return {
    forwardedPackets: counter('Ip', 'ForwDatagrams'),
    udpPacketsSent: counter('Udp', 'OutDatagrams'),
  };
}

/** Established TCP connections over IPv4, those of dual-stack servers included. */
export function readTcpConnections(): Connection[] {
  const rows = [...readRows('tcp'), ...(existsSync('/proc/net/tcp6') ? readRows('tcp6') : [])];
  return rows.flatMap(([, localHex = '', , remoteHex = '', , state]) => {
    if (state !== TCP_ESTABLISHED) return [];
    const local = parseHexAddress(localHex);
    const remote = parseHexAddress(remoteHex);
    return local === undefined || remote === undefined ? [] : { local, remote };
  });
}

/** The kernel prints each 32 bits of an address as an integer in the machine's byte order. */
function parseHexAddress(hex: string): Address | undefined {
  const bytes = Buffer.from(hex, 'hex');
  for (let at = 0; at < bytes.length; at += 4) bytes.writeUInt32BE(readU32.call(bytes, at), at);
  const isIpv4 = bytes.length === 4 || bytes.subarray(0, -4).equals(IPV4_MAPPED_PREFIX);
  return isIpv4 ? bytes.readUInt32BE(bytes.length - 4) : undefined;
}

/** The neighbours that ARP has found at a MAC address, which is given as twelve hex digits. */
export function readNeighborsAt(device: string, mac: string): Address[] {
  return readLines('arp').flatMap((line) => {
    const [address = '', , , hardware = '', , name] = line.split(/\s+/);
    const matches = name === device && hardware.replaceAll(':', '') === mac;
    return (matches ? parseAddress(address) : undefined) ?? [];
  });
}
