import type { Finding } from '../model/finding.ts';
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
}
