import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { errorCode, Failure } from '../base/failure.ts';
import type { UndoFile } from './undo-file.ts';

const IPV4 = '/proc/sys/net/ipv4';

/**
 * A relay sends a packet out of the interface that it came in on, and replies may return another
 * way. Redirects and reverse-path filtering each take that for a fault. The kernel combines an
 * interface's value with that of `all`, so both are cleared.
 */
const MUST_BE_OFF = ['rp_filter', 'send_redirects', 'accept_redirects'];

/**
 * By default one lost ARP frame silences a link for a second, and it is then taken for broken. So
 * ARP asks ten times as often, for the same three seconds.
 */
const QUICK_ARP = { retrans_time_ms: '100', mcast_solicit: '30', ucast_solicit: '30' };

/** Sets the sysctls that a mesh needs, and puts back what it found. */
export class Sysctls {
  constructor(private readonly undoFile: Pick<UndoFile, 'sysctls' | 'save'>) {}

  prepareHost(meshInterfaces: readonly string[]): void {
    const names = readdirSync(`${IPV4}/conf`);
    if (read('ip_forward') !== '1') {
      // Writing ip_forward overwrites the others, so it is remembered, and restored, first.
      const forwarding = names.map((name) => `conf/${name}/forwarding`);
      for (const key of ['ip_forward', 'conf/all/accept_redirects', ...forwarding]) {
        this.remember(key);
      }
      write('ip_forward', '1');
    }

    // The other interfaces keep the reverse-path filtering that they had through `all`.
    const filter = read('conf/all/rp_filter') ?? '0';
    for (const name of names.filter((other) => !meshInterfaces.includes(other))) {
      const key = `conf/${name}/rp_filter`;
      if (Number(read(key)) < Number(filter)) this.set(key, filter);
    }
    this.allowRelaying('all');
  }

  prepareInterface(name: string): void {
    this.allowRelaying(name);
    for (const [key, value] of Object.entries(QUICK_ARP)) this.set(`neigh/${name}/${key}`, value);
  }

  /** An IP source route could lead a delivered packet on into this node's other networks. */
  prepareTunnel(name: string): void {
    for (const key of ['rp_filter', 'accept_source_route']) this.set(`conf/${name}/${key}`, '0');
  }

  private allowRelaying(name: string): void {
    for (const [key, value] of relaySettings(name)) this.set(key, value);
  }

  restore(): void {
    const errors: unknown[] = [];
    for (const [key, value] of this.undoFile.sysctls) {
      try {
        write(key, value);
      } catch (error) {
        errors.push(error);
      }
    }
    this.undoFile.sysctls.clear();
    if (errors.length > 0) throw errors[0];
  }

  private set(key: string, value: string): void {
    if (read(key) === value) return;
    this.remember(key);
    write(key, value);
  }

  private remember(key: string): void {
    const value = read(key);
    if (value === undefined || this.undoFile.sysctls.has(key)) return;
    this.undoFile.sysctls.set(key, value);
    this.undoFile.save();
  }
}

/** Those that keep the interfaces from relaying, by their full names. */
export function wrongSysctls(interfaces: readonly string[]): string[] {
  return ['all', ...interfaces]
    .flatMap(relaySettings)
    .filter(([key, value]) => (read(key) ?? value) !== value)
    .map(([key]) => `net.ipv4.${key.replaceAll('/', '.')}`);
}

function relaySettings(name: string): [key: string, value: string][] {
  const off = MUST_BE_OFF.map((key): [string, string] => [`conf/${name}/${key}`, '0']);
  return [[`conf/${name}/forwarding`, '1'], ...off];
}

/** Undefined if the interface has gone. */
function read(key: string): string | undefined {
  try {
    return readFileSync(`${IPV4}/${key}`, 'latin1').trim();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

function write(key: string, value: string): void {
  if ((read(key) ?? value) === value) return;
  try {
    writeFileSync(`${IPV4}/${key}`, value);
  } catch (error) {
    const code = errorCode(error) ?? 'failed';
    if (code === 'ENOENT') return;
    throw new Failure(
      `cannot set ${IPV4}/${key} (${code}): make /proc/sys/net writable, or set it to ${value} first`,
    );
  }
}
