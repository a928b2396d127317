import { appendFileSync, existsSync, renameSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { inflateRawSync } from 'node:zlib';
import { errorCode, errorMessage, Failure } from '../../base/failure.ts';
import type { Order, Piece } from '../../model/drill.ts';
import type { Results } from './results.ts';

/** More would only contend for the same air. */
const AT_ONCE = 4;
const RETRY_MS = 1000;
const MAX_PIECE_BYTES = 2 ** 20;
const MAX_RECORDING_BYTES = 4e9;

type Fetch = (node: string, offset: number) => Promise<Piece>;

export interface Collected {
  /** How many recordings have come just now. */
  readonly added: number;
  /** By address, what went wrong at a node, or why its recording has not come. */
  readonly problems: Map<string, string>;
  /** The addresses of those that may yet give one. */
  readonly unreached: string[];
}

/** Fetches the recordings that are not there yet, each from where it broke off. It gives up after a time with no progress. */
export async function collect(
  order: Order,
  results: Results,
  fetch: Fetch,
  patienceMs: number,
  onProgress: (left: number) => void,
): Promise<Collected> {
  const fileOf = (node: string): string => results.recordingOf(node, order);
  const waiting = order.nodes
    .map(({ address }) => address)
    .filter((node) => !existsSync(fileOf(node)));
  const left = new Set(waiting);
  const problems = new Map<string, string>();
  let [added, progressMs] = [0, performance.now()];

  const fetchWhole = async (node: string): Promise<void> => {
    const draft = `${fileOf(node)}.part`;
    for (;;) {
      const offset = statSync(draft, { throwIfNoEntry: false })?.size ?? 0;
      const { state, totalBytes, data, problem } = await fetch(node, offset);
      if (state === 'open') throw new Failure('it is still recording');
      progressMs = performance.now();
      problems.delete(node);
      if (state === 'missing' || problem !== null)
        problems.set(node, problem ?? 'the plan did not reach it');
      if (state === 'missing') return;
      const bytes = inflateRawSync(Buffer.from(data, 'base64'), {
        maxOutputLength: MAX_PIECE_BYTES,
      });
      appendFileSync(draft, bytes);
      if (bytes.length === 0 || offset + bytes.length >= Math.min(totalBytes, MAX_RECORDING_BYTES))
        break;
    }
    renameSync(draft, fileOf(node));
    added++;
  };

  const work = async (): Promise<void> => {
    for (let node; (node = waiting.shift());) {
      onProgress(left.size);
      try {
        await fetchWhole(node);
        left.delete(node);
      } catch (error) {
        const isOurs = !(error instanceof Failure);
        const cause = errorCode(error) ?? errorMessage(error);
        problems.set(node, isOurs ? `it cannot be kept in ${results.directory} (${cause})` : cause);
        if (isOurs || performance.now() - progressMs > patienceMs) continue;
        await sleep(RETRY_MS);
        waiting.push(node);
      }
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return { added, problems, unreached: [...left] };
}
