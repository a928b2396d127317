import { setTimeout as sleep } from 'node:timers/promises';
import { parsePrefix, type Prefix } from '../../../protocols/core/address.ts';
import { Failure } from '../../base/failure.ts';
import { isCalled } from '../../model/names.ts';
import type { DaemonView } from '../daemon-view.ts';

/** A node that has been silent so far has yet to ask for the names. */
const WAIT = { looks: 15, gapMs: 200 };

/** Reads an address, a prefix or a node's name. @throws Failure */
export async function resolve(text: string, view: DaemonView): Promise<Prefix> {
  let found = parsePrefix(text) ?? findNode(text, view);
  if (!found) view.tell({ type: 'names-wanted' });
  for (let left = WAIT.looks; !found && left > 0; left--) {
    await sleep(WAIT.gapMs);
    found = findNode(text, view);
  }
  if (found) return found;
  throw new Failure(`"${text}" is no IPv4 address, and no node is known by that name`);
}

/** A name outlives its node's address, so of several the ones that have a route come first. */
function findNode(wanted: string, { reports }: DaemonView): Prefix | undefined {
  const named = (reports.nodeRecords?.(performance.now()) ?? [])
    .filter(({ name }) => isCalled(name, wanted))
    .map(({ address }) => address);
  const routed = new Set(reports.routes().map(({ node }) => node));
  const alive = named.filter((address) => routed.has(address));
  const matches = alive.length > 0 ? alive : named;
  if (matches.length <= 1) return parsePrefix(matches[0] ?? '');
  throw new Failure(`several nodes are called "${wanted}"; give one of ${matches.join(', ')}`);
}
