import type { DaemonView } from './daemon-view.ts';
import type { EventFeed } from './events.ts';
import type { Recorder } from './record/recorder.ts';

/** What the control socket and the web server report on. It outlasts a reload. */
export interface Sources {
  readonly view: DaemonView;
  readonly events: EventFeed;
  readonly recorder: Recorder;
}
