import type { ChurnReport } from './wire/adaptive.ts';

/**
 * While another engine finds the routes, OLSR stands by. It says only enough to measure the links, and
 * to know who is in the mesh.
 */
export interface Standby {
  readonly isOn: boolean;
  /** For the neighbours, with each digest. */
  readonly churn?: ChurnReport;
}

export const NO_STANDBY: Standby = { isOn: false };

/** On standby, only one in this many of the periodic packets holds a HELLO. The others hold the digest alone. */
export const STANDBY_HELLO_EVERY = 3;
/** And a TC goes only at this many times the interval of an unchanged one. */
export const STANDBY_TC_STRETCH = 4;
