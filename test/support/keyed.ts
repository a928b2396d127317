import { parseConfig } from '../../daemon/config/config.ts';
import { HmacKeyring } from '../../daemon/config/keyring.ts';
import { createEngine } from '../../protocols/engines.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';
import { withShortcuts } from './configured.ts';

const DEFAULTS = parseConfig('test', Buffer.from('[mesh]\ninterface = mesh0'));

export const keyring = (...fills) => new HmacKeyring(fills.map((fill) => Buffer.alloc(32, fill)));

/** Whole engines, as the daemon makes them. `keys` names those that lack the common key. */
export function keyedNetwork(protocol, topology, { keys = {}, ...options } = {}) {
  const network = new VirtualNetwork(topology, {
    createEngine: (name, random) =>
      createEngine(protocol, DEFAULTS, random, name in keys ? keys[name] : keyring(1)),
    ...options,
  });
  return withShortcuts(network);
}
