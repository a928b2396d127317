import type { Random } from '../../protocols/core/random.ts';
import { type Frame, play, record, type Subject } from './traces.ts';

const EDGE_BYTES = [0, 1, 2, 4, 10, 127, 128, 224, 254, 255];

/** Changes, adds or removes some bytes. Small numbers are likely: they make other nodes' addresses. */
export function mutate(original: Uint8Array, random: Random): Uint8Array {
  const below = (limit: number): number => Math.floor(random() * limit);
  const bytes = [...original];
  do {
    const [at, other, length] = [below(bytes.length), below(bytes.length), 1 + below(8)];
    const edits = [
      () => (bytes[at] = below(256)),
      () => (bytes[at] = below(8)),
      () => (bytes[at] = EDGE_BYTES[below(EDGE_BYTES.length)] ?? 0),
      () => (bytes[at] = (bytes[at] ?? 0) ^ (1 << below(8))),
      () => bytes.splice(at, 4, ...bytes.slice(other, other + 4)),
      () => bytes.splice(at, 0, ...bytes.slice(other, other + length)),
      () => bytes.splice(at, random() < 0.5 ? length : Infinity),
    ];
    edits[below(edits.length)]?.();
  } while (random() < 0.4);
  return Uint8Array.from(bytes);
}

/** Damages a share of the datagrams. Half of those are followed by the original. */
export function mutateTrace(
  trace: readonly Frame[],
  share: number,
  random: Random,
): { frames: Frame[]; damaged: number } {
  let damaged = 0;
  const frames = trace.flatMap((frame) => {
    if (frame.port === 0 || random() > share) return [frame];
    damaged++;
    const source = frame.source ^ (random() < 0.1 ? Math.floor(random() * 8) : 0);
    const mutant = { ...frame, source, bytes: mutate(frame.bytes, random) };
    return random() < 0.5 ? [mutant] : [mutant, { ...frame, pauseMs: 0 }];
  });
  return { frames, damaged };
}

/** Plays the engine's trace over and over, until this many damaged packets have gone in. */
export function fuzzEngine(subject: Subject, packets: number, random: Random): void {
  const trace = record(subject);
  for (let left = packets; left > 0;) {
    const { frames, damaged } = mutateTrace(trace, random(), random);
    play(subject, frames);
    left -= damaged;
  }
}
