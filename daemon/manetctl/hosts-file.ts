import { existsSync } from 'node:fs';
import { parseAddress } from '../../protocols/core/address.ts';
import { errorCode, errorMessage, Failure } from '../base/failure.ts';
import { readSmallFile } from '../base/small-file.ts';
import type { Host } from '../model/names.ts';
import { save } from './setup/save.ts';

/** Lists that block advertisements run to tens of megabytes. */
const MAX_FILE_BYTES = 100_000_000;
const MARK = ' # by manetd';
const MESH_NAME = /^[\p{L}\p{M}\p{Nd}-]+\.mesh$/u;

/** Root writes these, so it does not take the daemon's word that they are under `.mesh`. */
export function formatHosts(hosts: readonly Host[]): string[] {
  return hosts.flatMap(({ address, hostName, aliases }) => {
    const names = [hostName, ...aliases].filter((name) => MESH_NAME.test(name));
    const isSound = names.length > 0 && parseAddress(address) !== undefined;
    return isSound ? `${address} ${names.join(' ')}` : [];
  });
}

/** Replaces the lines that carry our mark, and leaves every other byte. @throws Failure */
export function rewriteHostsFile(file: string, hosts: readonly Host[]): void {
  const before = read(file).toString('latin1');
  const kept = (before.match(/[^\n]*\n|[^\n]+/g) ?? []).filter(
    (line) => !line.trimEnd().endsWith(MARK),
  );
  const added = formatHosts(hosts).map((line) => `${line}${MARK}\n`);
  const joint = added.length > 0 && kept.at(-1)?.endsWith('\n') === false ? '\n' : '';
  const after = kept.join('') + joint + Buffer.from(added.join('')).toString('latin1');
  if (after !== before) save(file, Buffer.from(after, 'latin1'));
}

function read(file: string): Buffer {
  try {
    return existsSync(file) ? readSmallFile(file, MAX_FILE_BYTES) : Buffer.of();
  } catch (error) {
    throw new Failure(`cannot read ${file} (${errorCode(error) ?? errorMessage(error)})`);
  }
}
