import { putString } from 'netlink/dist/structs.js';
import { AF_INET } from './libc.ts';
import {
  attribute,
  NetlinkFamily,
  netlinkTo,
  readAttributes,
  readList,
  type Requester,
  RequestFlag,
} from './netlink.ts';
import { execute } from './programs.ts';
import { TRACE_PORT } from './trace-sockets.ts';

const NFT_MSG_GETRULE = (10 << 8) | 7;
const NFT_MSG_GETSETELEM = (10 << 8) | 13;
const NFGENMSG = Buffer.of(AF_INET, 0, 0, 0);
const NFTA_RULE_TABLE = 1;
const NFTA_SET_ELEM_LIST = { table: 1, set: 2, elements: 3 };
const NFTA_SET_ELEM = { key: 1, expression: 7 };
const NFTA_DATA_VALUE = 1;
const NFTA_EXPR_DATA = 2;
const NFTA_COUNTER_BYTES = 1;

export interface SetElement {
  /** The fields of the key, each padded to four bytes. */
  readonly key: Buffer;
  /** Zero in a set without counters. */
  readonly bytes: number;
}

/** Makes an `ip` table afresh, in one transaction. Rejects with the cause, in a line. */
export async function replaceTable(table: string, content: string): Promise<void> {
  await execute('nft', `${deletion(table)}\ntable ip ${table} {\n${content}\n}`);
}

export async function deleteTable(table: string): Promise<void> {
  await execute('nft', deletion(table));
}

/**
 * A chain whose rules see what leaves by the mesh interfaces, control traffic and traces aside. It comes after
 * source NAT, to see the addresses that the next relay will see.
 */
export function meshTrafficChain(
  interfaces: readonly string[],
  controlPorts: readonly number[],
  ...rules: string[]
): string {
  return `chain measure {
    type filter hook postrouting priority 200
    oifname != { ${interfaces.map((name) => `"${name}"`).join(', ')} } accept
    udp dport { ${[...controlPorts, TRACE_PORT].join(', ')} } accept
    tcp dport ${TRACE_PORT} accept
    tcp sport ${TRACE_PORT} accept
    ${rules.join('\n')}
  }`;
}

export async function hasRules(netlink: Requester, table: string): Promise<boolean> {
  const inTable = attribute(NFTA_RULE_TABLE, putString(table));
  return (await netlink.request(NFT_MSG_GETRULE, RequestFlag.dump, NFGENMSG, inTable)).length > 0;
}

/** Removes the table if a killed daemon has left it. A kernel without nftables has none. */
export async function deleteLeftover(table: string): Promise<void> {
  const isThere = async (): Promise<boolean> => hasRules(netlinkTo(NetlinkFamily.netfilter), table);
  if (await isThere().catch(() => false)) await deleteTable(table);
}

/** Declaring the table first makes deleting it succeed whether or not it was there. */
function deletion(table: string): string {
  return `table ip ${table}; delete table ip ${table}`;
}

/** Reads a set of an `ip` table, hundreds of times faster than running nft would. */
export async function readSet(
  netlink: Requester,
  table: string,
  set: string,
): Promise<SetElement[]> {
  const replies = await netlink.request(
    NFT_MSG_GETSETELEM,
    RequestFlag.dump,
    NFGENMSG,
    attribute(NFTA_SET_ELEM_LIST.table, putString(table)),
    attribute(NFTA_SET_ELEM_LIST.set, putString(set)),
  );
  return replies
    .map((reply) => readAttributes(reply.subarray(NFGENMSG.length)))
    .flatMap((attributes) => readList(attributes.get(NFTA_SET_ELEM_LIST.elements)))
    .flatMap((bytes) => {
      const element = readAttributes(bytes);
      const key = readAttributes(element.get(NFTA_SET_ELEM.key)).get(NFTA_DATA_VALUE);
      const counter = readAttributes(element.get(NFTA_SET_ELEM.expression)).get(NFTA_EXPR_DATA);
      const counted = readAttributes(counter).get(NFTA_COUNTER_BYTES)?.readBigUInt64BE();
      return key ? { key, bytes: Number(counted ?? 0) } : [];
    });
}
