import type { Subject } from './daemon-view.ts';
import type { EventFeed } from './events.ts';
import type { Recorder } from './record/recorder.ts';

/** What the control socket and the web server report on. It outlasts a reload. */
export interface Sources {
  readonly subject: Subject;
  readonly events: EventFeed;
  readonly recorder: Recorder;
}
