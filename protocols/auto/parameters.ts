/** Of links that break before a TC can tell of it. It grows with a mesh's speed and with its size. */
export const STALE_SHARE = {
  /** Below this, OLSR resumes. */
  proactive: 0.05,
  /** Above this, OLSR stands by. */
  onDemand: 0.12,
  /** Above this, C-LBSR is not asked. Among 100 vehicles, one of its searches can jam the channel. */
  noLoops: 0.3,
};

/** After OLSR resumes, routes stay on demand for this long, while every node's TC spreads. */
export const RESUME_MS = 20_000;

/** A veto is passed on for this many hops. Once its cause has gone, it dies by counting up to this. */
export const MAX_VETO_HOPS = 16;

/** A node that has given or passed on a PABR reply keeps to it for this long, whatever its mode. */
export const REPLY_HOLD_MS = 30_000;
export const MAX_REPLIES_HELD = 512;
