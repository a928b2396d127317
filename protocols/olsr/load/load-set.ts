import type { Address } from '../../core/address.ts';
import type { LoadSample } from '../../core/engine.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import type { Limit } from '../../core/limit.ts';
import type { LinkTable } from '../../core/links/link-table.ts';
import type { LoadFigures } from '../../core/reports.ts';
import type { Neighborhood } from '../repositories/neighborhood.ts';
import { CONVERSATION_BYTES, type Load, LOAD_HEADER_BYTES, type LoadShare } from '../wire/load.ts';
import type { Message } from '../wire/packet.ts';
import { addFigures, isIdle, NO_LOAD, sameFigures } from './figures.ts';
import { LocalLoad } from './local-load.ts';
import { type LoadParameters, MAX_CONVERSATIONS } from './parameters.ts';

const NO_SHARE: LoadShare = { transmitted: NO_LOAD, sensed: NO_LOAD };

/** The load of this node, and of those that advertise theirs. */
export class LoadSet {
  readonly local: LocalLoad;
  readonly advertised: ExpiringMap<Address, Load>;

  constructor(
    readonly parameters: LoadParameters,
    private readonly neighborhood: Neighborhood,
    private readonly links: LinkTable,
    limit: Limit,
  ) {
    this.advertised = new ExpiringMap({ same: sameSensedLoad, limit });
    this.local = new LocalLoad(parameters.smoothingMs);
  }

  /** Only the path-sum rule looks beyond the neighbours. */
  get flooded(): boolean {
    return this.parameters.rule === 'path-sum';
  }

  /** Changes when the next hops must be weighed again. */
  get version(): number {
    const { udp, tcp } = this.local.carried;
    return this.advertised.version + udp.version + tcp.version;
  }

  /** Traffic that we transmit without knowing its route. Zero while it is too little to matter. */
  get blindKbps(): number {
    const kbps = this.local.otherUdpKbps + this.local.unseenKbps;
    return kbps < this.parameters.minGainKbps / 4 ? 0 : kbps;
  }

  /** Busy time that the mesh's own transmissions do not explain, as a rate. */
  get foreignKbps(): number {
    const busyKbps = this.local.busyFraction * this.parameters.channelKbps;
    return Math.max(0, Math.round(busyKbps - this.meshKbps));
  }

  /** All that this node and its neighbours transmit. */
  private get meshKbps(): number {
    return this.ofNeighbors().reduce((sum, load) => sum + load.totalKbps, this.local.totalKbps);
  }

  record(sample: LoadSample, nowMs: number): void {
    this.local.record(sample, nowMs);
    this.tellLinks();
  }

  receive({ originator, hopCount, validityMs }: Message, load: Load, nowMs: number): void {
    // What a neighbour says directly is newer than a copy that has been round the mesh.
    if (hopCount > 0 && this.neighborhood.symmetric.has(originator)) return;
    if (load.conversations.size > MAX_CONVERSATIONS) return;
    this.advertised.extend(originator, load, nowMs + validityMs);
    if (hopCount === 0) this.tellLinks();
  }

  /** Our own figures, in at most `room` bytes. A Pi cannot overhear, so sensing is adding up. */
  advertisement(room = Infinity): Load {
    const shares = new Map<number, LoadShare>();
    let transmitted: LoadFigures = { udpKbps: Math.round(this.local.otherUdpKbps), tcpSessions: 0 };
    for (const [id, { udpKbps, tcpSessions }] of this.local.conversations) {
      const figures = { udpKbps: Math.round(udpKbps), tcpSessions };
      shares.set(id, { transmitted: figures, sensed: figures });
      transmitted = addFigures(transmitted, figures);
    }

    let sensed = addFigures(transmitted, { udpKbps: this.foreignKbps, tcpSessions: 0 });
    for (const neighbor of this.ofNeighbors()) {
      sensed = addFigures(sensed, neighbor.transmitted);
      for (const [id, theirs] of neighbor.conversations) {
        if (isIdle(theirs.transmitted)) continue;
        const ours = shares.get(id) ?? NO_SHARE;
        shares.set(id, { ...ours, sensed: addFigures(ours.sensed, theirs.transmitted) });
      }
    }

    const prominence = (share: LoadShare): number =>
      share.sensed.udpKbps / (sensed.udpKbps || 1) +
      share.sensed.tcpSessions / (sensed.tcpSessions || 1);
    const fitting = Math.floor((room - LOAD_HEADER_BYTES) / CONVERSATION_BYTES);
    const heaviest = [...shares]
      .sort(([, a], [, b]) => prominence(b) - prominence(a))
      .slice(0, Math.min(fitting, MAX_CONVERSATIONS));
    const totalKbps = Math.round(this.local.totalKbps);
    return { kind: 'load', totalKbps, transmitted, sensed, conversations: new Map(heaviest) };
  }

  private tellLinks(): void {
    this.links.noteLoad(this.meshKbps / this.parameters.channelKbps);
  }

  private ofNeighbors(): Load[] {
    return [...this.neighborhood.symmetric.keys()].flatMap(
      (neighbor) => this.advertised.get(neighbor) ?? [],
    );
  }
}

function sameSensedLoad(a: Load, b: Load): boolean {
  return (
    sameFigures(a.sensed, b.sensed) &&
    a.conversations.size === b.conversations.size &&
    [...a.conversations].every(([id, { sensed }]) =>
      sameFigures(sensed, b.conversations.get(id)?.sensed),
    )
  );
}
