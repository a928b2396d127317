import { HOP_COST } from './parameters.ts';

/**
 * What olsrd says of a link, in two bytes: the share of the neighbour's packets that arrive (LQ),
 * and then the share of ours that reach it (NLQ). Each is of 255.
 */
export type Quality = number;

export const FULL = 255;
/** As olsrd: under a tenth either way, a link is not used. */
export const LEAST_USEFUL = 26;

export const PERFECT = qualityOf(FULL, FULL);

export function qualityOf(lq: number, nlq: number): Quality {
  return (lq << 8) | nlq;
}

export function lqOf(quality: Quality): number {
  return quality >> 8;
}

export function nlqOf(quality: Quality): number {
  return quality & 0xff;
}

/** ETX, the expected number of transmissions, in units of which a perfect link has HOP_COST. */
export function costOf(quality: Quality): number {
  if (quality === PERFECT) return HOP_COST;
  const [lq, nlq] = [lqOf(quality), nlqOf(quality)];
  // olsrd's own bound rounds down.
  if (Math.min(lq, nlq) < LEAST_USEFUL - 1) return Infinity;
  return Math.round((HOP_COST * FULL * FULL) / (lq * nlq));
}

/**
 * The quality that stands for a cost in a TC. It is the only form that olsrd reads, and a node routes
 * on the cost that comes back out of it, so that all nodes find the same paths.
 */
export function qualityFor(cost: number): Quality {
  const product = (HOP_COST * FULL * FULL) / Math.max(cost, HOP_COST);
  const lq = Math.max(Math.round(Math.sqrt(product)), LEAST_USEFUL);
  return qualityOf(lq, Math.min(Math.max(Math.round(product / lq), LEAST_USEFUL), FULL));
}

/** A cost as people read it. */
export function inHops(cost: number): number {
  return Math.round((100 * cost) / HOP_COST) / 100;
}
