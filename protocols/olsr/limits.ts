import { Limit } from '../core/limit.ts';

const MAX_LINKS = 512;
/** Messages that wait out their jitter on one interface. */
export const MAX_QUEUED_MESSAGES = 8192;

export type Limits = ReturnType<typeof limitsFor>;

/** The sizes of all tables follow from the number of nodes that the mesh may have. */
export function limitsFor(
  maxNodes: number,
  counters: { entriesRefused: number },
): Record<'links' | 'nodes' | 'addresses' | 'edges' | 'messages' | 'parts', Limit> {
  const limit = (max: number): Limit => new Limit(max, counters);
  return {
    links: limit(MAX_LINKS),
    nodes: limit(maxNodes),
    addresses: limit(2 * maxNodes),
    edges: limit(16 * maxNodes),
    messages: limit(16 * maxNodes),
    parts: limit(8 * maxNodes),
  };
}
