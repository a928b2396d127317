/** `next-hop` is PD-OLSR's rule, and `path-sum` its forerunner's. */
export type LoadRule = 'next-hop' | 'path-sum';

/** The two tables that load chooses for. */
export type Table = 'udp' | 'tcp';

export interface LoadParameters {
  readonly rule: LoadRule;
  /** The time constant of the moving average of UDP rates. */
  readonly smoothingMs: number;
  /** A gain is clear if it is at least this many kbit/s, which is less than one voice call… */
  readonly minGainKbps: number;
  /** …and at least this share of the current next hop's figure. */
  readonly minGainRatio: number;
  /** A gain is lasting if it stays clear for this long, which is more than one HELLO interval. */
  readonly holdMs: number;
  /** A route in use that has moved stays for one to two times this, for the figures to settle. */
  readonly dwellMs: number;
  /** The traffic that would keep the channel busy all the time. */
  readonly channelKbps: number;
}

export const LOAD_DEFAULTS: LoadParameters = {
  rule: 'next-hop',
  smoothingMs: 1500,
  minGainKbps: 50,
  minGainRatio: 0.15,
  holdMs: 3000,
  dwellMs: 8000,
  channelKbps: 6000,
};

/** A conversation stays our own for this long after its last packet: others still report it. */
export const CARRIED_HOLD_MS = 20_000;

/** How many conversations a LOAD message itemises, the heaviest first. */
export const MAX_CONVERSATIONS = 32;
