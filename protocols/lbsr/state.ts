import type { Address } from '../core/address.ts';
import { LocalNode } from '../core/local-node.ts';
import { Logbook } from '../core/log-buffer.ts';
import { Mismatches } from '../core/mismatches.ts';
import { Gatekeeper } from '../core/on-demand/message-validator.ts';
import type { Random } from '../core/random.ts';
import { TwinWatch } from '../core/duplicate-address.ts';
import { Counters } from './counters.ts';
import { Links } from './links.ts';
import { Messenger } from './transmitter.ts';
import type { LbsrParameters } from './parameters.ts';
import { formatWith, type Message } from './wire.ts';

/** What all parts of the protocol share. */
export class State {
  readonly counters = new Counters();
  readonly logbook = new Logbook();
  readonly mismatches = new Mismatches(this.logbook);
  readonly twins = new TwinWatch(this.mismatches);
  readonly local = new LocalNode();
  readonly gatekeeper: Gatekeeper<Message>;
  readonly links: Links;
  readonly messenger: Messenger;

  constructor(
    readonly parameters: LbsrParameters,
    /** Otherwise this node is only ever an end of a route. */
    readonly relays: boolean,
    /** How long a check is believed. */
    readonly trustMs: number,
    readonly random: Random,
  ) {
    const { local, counters, logbook } = this;
    this.gatekeeper = new Gatekeeper(formatWith(parameters.maxHops), local, counters, logbook);
    this.links = new Links(this.local, trustMs, parameters.routeLifetimeMs);
    this.messenger = new Messenger(local, this.links, counters, random);
  }

  /** Zero while no interface is up, when nothing is sent or received either. */
  get self(): Address {
    return this.local.mainAddress ?? 0;
  }
}
