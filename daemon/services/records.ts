import type { Address } from '../../protocols/core/address.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { NodeService } from '../../protocols/layers/node-service.ts';
import type { HeldRecord } from '../../protocols/layers/records/store.ts';
import type { DaemonView } from '../northbound/daemon-view.ts';

/** The mesh's records, as the services use them. Times are those of `performance.now`. */
export class Records {
  readonly node = new NodeService(seededRandom(Math.random() * 2 ** 32));

  constructor(private readonly view: () => DaemonView) {}

  /** Undefined until an interface has been up. */
  get self(): Address | undefined {
    return this.node.own.origin;
  }

  /** This node's own among them, in order of origin. */
  ofKind(kind: number): HeldRecord[] {
    const nowMs = performance.now();
    return this.node.records.ofKind(kind).filter(({ expiresMs }) => expiresMs > nowMs);
  }

  /** With no body it withdraws the record, and with no end it stands while this node runs. */
  publish(kind: number, body?: Uint8Array, untilMs?: number): void {
    const { own } = this.node;
    own.publish(kind, body, untilMs);
    if (own.deadlineMs === -Infinity) this.view().tell({ type: 'records-published' });
  }
}
