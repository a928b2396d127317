import type { Sandbox } from './sandbox.ts';
import type { Air, Radio } from './topology.ts';

/** What carries frames between the nodes of a lab. */
export interface Medium {
  /** Shell commands that run before any node is made. */
  readonly setUp: readonly string[];
  /** The shell commands that make a radio's device. The lab gives it an address, and sets it up. */
  addDevice(namespace: string, radio: Radio): string[];
  /** Makes frames pass as the links say. */
  apply(air: Air, sandbox: Sandbox, namespaceOf: (node: string) => string): Promise<void>;
}
