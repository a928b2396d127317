import { DEFAULT_AIR_SHARE, TransmitScheduler } from './air/scheduler.ts';
import { LinkTable } from './links/link-table.ts';

/** What a node has once, beneath whichever protocols it runs. */
export class LinkLayer {
  readonly links = new LinkTable();
  readonly scheduler: TransmitScheduler;

  constructor(airShare = DEFAULT_AIR_SHARE) {
    this.scheduler = new TransmitScheduler(this.links, airShare);
  }
}
