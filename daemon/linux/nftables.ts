import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { putString } from 'netlink/dist/structs.js';
import { errorCode } from '../failure.ts';
import { AF_INET } from './libc.ts';
import { attribute, readAttributes, readList, type Requester, RequestFlag } from './netlink.ts';

const NFT_MSG_GETSETELEM = (10 << 8) | 13;
const NFGENMSG = Buffer.of(AF_INET, 0, 0, 0);
const NFTA_SET_ELEM_LIST = { table: 1, set: 2, elements: 3 };
const NFTA_SET_ELEM = { key: 1, expression: 7 };
const NFTA_DATA_VALUE = 1;
const NFTA_EXPR_DATA = 2;
const NFTA_COUNTER_BYTES = 1;

const NFT_TIMEOUT_MS = 30_000;

export interface SetElement {
  /** The fields of the key, each padded to four bytes. */
  readonly key: Buffer;
  /** Zero in a set without counters. */
  readonly bytes: number;
}

/** Runs a script as one transaction. Rejects with the cause, in a line. */
export async function runNft(script: string): Promise<void> {
  const nft = spawn('nft', [script], {
    stdio: ['ignore', 'ignore', 'pipe'],
    timeout: NFT_TIMEOUT_MS,
  });
  let stderr = '';
  nft.stderr.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
  await once(nft, 'close').catch((error: unknown) => {
    throw errorCode(error) === 'ENOENT' ? new Error('nft is not installed') : error;
  });
  if (nft.exitCode !== 0) throw new Error(`nft failed: ${stderr.split('\n', 1).join()}`);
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
