import { covers, type Prefix } from './address.ts';
import type { Event } from './engine.ts';

/** The networks that this node announces now. */
export class OwnNetworks {
  prefixes: readonly Prefix[];
  private hasUplink = true;
  private clientSubnet: Prefix | undefined;

  constructor(private readonly configured: readonly Prefix[]) {
    this.prefixes = configured;
  }

  covers(prefix: Prefix): boolean {
    return this.prefixes.some((own) => covers(own, prefix));
  }

  follow(event: Extract<Event, { type: 'uplink' | 'client-subnet' }>): void {
    if (event.type === 'uplink') this.hasUplink = event.isUp;
    else this.clientSubnet = event.subnet;
    this.prefixes = this.configured
      .filter(({ length }) => this.hasUplink || length > 0)
      .concat(this.clientSubnet ?? []);
  }
}
