/** Numbers of 16 bits that count a node's messages, and wrap round. */
import type { Address } from './address.ts';
import type { Random } from './random.ts';

const RANGE = 2 ** 16;

/** Starting at random makes it unlikely that a restarted node repeats its recent numbers. */
export function randomSequence(random: Random): number {
  return Math.floor(random() * RANGE);
}

export function nextSequence(sequence: number): number {
  return (sequence + 1) % RANGE;
}

/** RFC 3626 §19: how far `a` is ahead of `b`, allowing for wrap-around. Negative if behind. */
export function sequenceLead(a: number, b: number): number {
  return ((a - b) << 16) >> 16;
}

/** Identifies one of a node's numbers in a Map. */
export function sequenceKey(node: Address, sequence: number): number {
  return node * RANGE + sequence;
}
