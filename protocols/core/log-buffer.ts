import { type Address, formatAddress } from './address.ts';
import type { LogAction } from './engine.ts';
import { ExpiringMap } from './expiring-map.ts';

/** A complaint is made again only after its cause has stayed away for this long. */
const COMPLAINT_HOLD_MS = 10 * 60_000;
/** Senders can be forged, so the complaints in that time are limited. Counters keep counting. */
const MAX_COMPLAINTS = 64;

/** Collects an engine's log lines for its next step. */
export class LogBuffer {
  private lines: LogAction[] = [];
  private readonly complaints = new ExpiringMap<string, true>();

  get isEmpty(): boolean {
    return this.lines.length === 0;
  }

  /** For what happens too often for a journal. `manetctl watch` shows it all the same. */
  debug(message: string): void {
    this.lines.push({ type: 'log', level: 'debug', message });
  }

  info(message: string): void {
    this.lines.push({ type: 'log', level: 'info', message });
  }

  /** Warns of something that a node sends, once however often, and with whatever detail. */
  complain(node: Address, about: string, nowMs: number, detail = ''): void {
    const message = `${formatAddress(node)} ${about}`;
    this.complaints.expire(nowMs);
    if (!this.complaints.has(message)) {
      if (this.complaints.entries.size >= MAX_COMPLAINTS) return;
      this.lines.push({ type: 'log', level: 'warn', message: message + detail });
    }
    this.complaints.set(message, true, nowMs + COMPLAINT_HOLD_MS);
  }

  drain(): LogAction[] {
    const { lines } = this;
    this.lines = [];
    return lines;
  }
}
