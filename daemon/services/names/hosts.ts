/** Turns what people call their nodes into names for the DNS. Whatever the text, it comes out under `.mesh`. */
import { domainToASCII } from 'node:url';
import { parseAddress } from '../../../protocols/core/address.ts';
import { getOrCreate } from '../../../protocols/core/collections.ts';
import { type Host, labelOf, type Names } from '../../model/names.ts';

export const DOMAIN = 'mesh';
/** Each node's clients find its start page under this name, so no node can have it. */
export const START_LABEL = 'start';
/** RFC 1035 §2.3.4 */
const MAX_LABEL = 63;
const ADDRESS_ENDING = /(^|-)\d+-\d+-\d+-\d+$/;

export interface Hosts {
  readonly hosts: Host[];
  /** By address, the other nodes whose names give the same label. */
  readonly namesakes: ReadonlyMap<string, string[]>;
}

/** Nodes of one name each get it with their address added, and the lowest address has it bare too. */
export function hostsOf(names: Names): Hosts {
  const addresses = Object.keys(names).sort(
    (a, b) => (parseAddress(a) ?? 0) - (parseAddress(b) ?? 0),
  );
  const labels = new Map(addresses.map((one) => [one, fitted(labelOf(names[one] ?? ''), '')]));
  const holders = new Map<string, string[]>();
  for (const [address, { ascii }] of labels) getOrCreate(holders, ascii, () => []).push(address);

  const namesakes = new Map<string, string[]>();
  const hosts = [...labels].map(([address, label]): Host => {
    const all = holders.get(label.ascii) ?? [];
    const isFree = !['', START_LABEL].includes(label.ascii) && !ADDRESS_ENDING.test(label.unicode);
    if (isFree && all.length > 1)
      namesakes.set(
        address,
        all.filter((other) => other !== address),
      );
    const numbered = fitted(label.unicode || 'node', `-${address.replaceAll('.', '-')}`);
    const own = [
      ...(isFree && all.length === 1 ? [] : [numbered]),
      ...(isFree && all[0] === address ? [label] : []),
    ];
    const spellings = own.flatMap(({ ascii, unicode }) => [ascii, unicode]);
    const [hostName = '', ...aliases] = [...new Set(spellings)].map((one) => `${one}.${DOMAIN}`);
    return { address, hostName, aliases };
  });
  return { hosts, namesakes };
}

/** As much of the label as leaves room for the ending. What IDNA (RFC 5890) cannot spell is cut off too. */
function fitted(label: string, ending: string): { unicode: string; ascii: string } {
  for (const letters = Array.from(label); letters.length > 0; letters.pop()) {
    const unicode = letters.join('').replace(/-$/, '') + ending;
    const isAscii = /^[a-z\d-]+$/.test(unicode);
    const ascii = isAscii ? unicode : domainToASCII(unicode);
    if (/^[a-z\d-]+$/.test(ascii) && ascii.length <= MAX_LABEL) return { unicode, ascii };
  }
  const bare = ending && `node${ending}`;
  return { unicode: bare, ascii: bare };
}
