import FlatQueue from 'flatqueue';
import { BROADCAST } from './address.ts';
import type { NextHop, Priority, SendAction } from './engine.ts';
import type { LocalNode } from './local-node.ts';

export interface SendCounters {
  packetsSent: number;
  bytesSent: number;
}

/** Collects the datagrams of one port, each until its time. */
export class Outbox {
  private ready: SendAction[] = [];
  private readonly delayed = new FlatQueue<[Uint8Array, Priority | undefined]>();

  constructor(
    private readonly port: number,
    private readonly local: LocalNode,
    private readonly counters: SendCounters,
  ) {}

  get deadlineMs(): number {
    return this.delayed.peekValue() ?? Infinity;
  }

  send({ interface: name, address }: NextHop, payload: Uint8Array, priority?: Priority): void {
    const { port, counters } = this;
    this.ready.push({
      type: 'send',
      interface: name,
      port,
      destination: address,
      payload,
      priority,
    });
    counters.packetsSent++;
    counters.bytesSent += payload.length;
  }

  /** On every interface. A neighbour answers the first copy, so cables go first. */
  broadcast(payload: Uint8Array, atMs: number, priority?: Priority): void {
    this.delayed.push([payload, priority], atMs);
  }

  flush(nowMs: number): SendAction[] {
    for (let due; this.deadlineMs <= nowMs && (due = this.delayed.pop());) {
      const { interfaces, isWired } = this.local;
      const all = interfaces.map(({ name }) => ({ interface: name, address: BROADCAST }));
      all.sort((a, b) => Number(isWired(b)) - Number(isWired(a)));
      for (const to of all) this.send(to, ...due);
    }
    const { ready } = this;
    this.ready = [];
    return ready;
  }
}
