import type { Bodies, ClientsStatus } from '../model/control-protocol.ts';
import type { DrillStatus, Order, Piece } from '../model/drill.ts';
import type { Finding } from '../model/finding.ts';
import type { Host } from '../model/names.ts';
import type { DaemonView } from './daemon-view.ts';
import type { EventFeed } from './events.ts';
import type { Recorder } from './record/recorder.ts';

/** What the control socket and the web server report on. It outlasts a reload. */
export interface Sources {
  /** The configuration's. */
  readonly file: string;
  readonly problems: Finding[];
  readonly view: DaemonView;
  readonly events: EventFeed;
  readonly recorder: Recorder;
  readonly services: NodeServices;
}

export interface NodeServices {
  readonly clientsStatus: ClientsStatus | null;
  readonly announced: Bodies['services']['services'];
  /** Of a drill that this node is in. */
  readonly phase: string | null;
  hosts(): Promise<Host[]>;
  /** @throws Failure, on a node with no key. */
  drills(): Promise<DrillControl>;
}

/** Each may fail with a Failure. */
export interface DrillControl {
  readonly status: DrillStatus;
  callRoll(): Promise<Bodies['drill-call']>;
  start(order: Order): DrillStatus;
  callOff(): DrillStatus;
  fetch(node: string, id: string, offset: number): Promise<Piece>;
}
