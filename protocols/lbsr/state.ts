import type { Address } from '../core/address.ts';
import { DuplicateAddressDetector } from '../core/duplicate-address.ts';
import { LocalNode } from '../core/local-node.ts';
import { LogBuffer } from '../core/log-buffer.ts';
import { Mismatches } from '../core/mismatches.ts';
import { MessageValidator } from '../core/on-demand/message-validator.ts';
import type { Random } from '../core/random.ts';
import { Counters } from './counters.ts';
import { Links } from './links.ts';
import type { LbsrParameters } from './parameters.ts';
import { Transmitter } from './transmitter.ts';
import { formatWith, type Message } from './wire.ts';

/** What all parts of the protocol share. */
export class State {
  readonly counters = new Counters();
  readonly logBuffer = new LogBuffer();
  readonly mismatches = new Mismatches(this.logBuffer);
  readonly duplicateAddresses = new DuplicateAddressDetector(this.mismatches);
  readonly local = new LocalNode();
  readonly validator: MessageValidator<Message>;
  readonly links: Links;
  readonly transmitter: Transmitter;

  constructor(
    readonly parameters: LbsrParameters,
    /** Otherwise this node is only ever an end of a route. */
    readonly relays: boolean,
    /** How long a check is believed. */
    readonly trustMs: number,
    readonly random: Random,
  ) {
    const { local, counters, logBuffer } = this;
    this.validator = new MessageValidator(
      formatWith(parameters.maxHops),
      local,
      counters,
      logBuffer,
    );
    this.links = new Links(this.local, trustMs, parameters.routeLifetimeMs);
    this.transmitter = new Transmitter(local, this.links, counters, random);
  }

  /** Zero while no interface is up, when nothing is sent or received either. */
  get self(): Address {
    return this.local.mainAddress ?? 0;
  }
}
