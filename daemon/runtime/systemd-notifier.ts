import { errorMessage } from '../base/failure.ts';
import { Condition, type Log } from '../base/log.ts';
import { unixSender } from '../linux/unix.ts';

const STATUS_INTERVAL_MS = 3000;
const BEATS_PER_TIMEOUT = 3;

/** Keeps systemd informed, as sd_notify(3) describes. Without systemd it does nothing. */
export class SystemdNotifier {
  /** How often it wants `beat` to be called. */
  readonly beatIntervalMs: number;
  private readonly sender: ((text: string) => void) | undefined;
  private readonly trouble: Condition;

  constructor({ NOTIFY_SOCKET, WATCHDOG_USEC }: NodeJS.ProcessEnv, log: Log) {
    this.sender = NOTIFY_SOCKET ? unixSender(NOTIFY_SOCKET) : undefined;
    const timeoutMs = Number(WATCHDOG_USEC) / 1000 || Infinity;
    this.beatIntervalMs = this.sender
      ? Math.min(STATUS_INTERVAL_MS, timeoutMs / BEATS_PER_TIMEOUT)
      : Infinity;
    this.trouble = new Condition(log);
  }

  announce(state: 'READY' | 'RELOADING' | 'STOPPING'): void {
    this.send(`${state}=1`);
  }

  /** Feeds the watchdog, and sets the line that `systemctl status` shows. */
  beat(status: string): void {
    this.send(`WATCHDOG=1\nSTATUS=${status}`);
  }

  private send(text: string): void {
    try {
      this.sender?.(text);
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(`cannot notify systemd: ${errorMessage(error)}`);
    }
  }
}
