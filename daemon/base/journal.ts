/** Output that goes to systemd's journal, as systemd.exec(5) describes it. */
import { fstatSync } from 'node:fs';

/** Those of syslog. */
const PRIORITIES = { error: 3, warn: 4, info: 6, debug: 7 };

/** The variable alone is not enough: a child whose output is redirected inherits it too. */
export function isJournal(fd: number): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(fd);
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

export function journalLine(level: keyof typeof PRIORITIES, text: string): string {
  return `<${PRIORITIES[level]}>${text}`;
}
