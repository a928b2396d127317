import { type DestinationStream, type Logger, pino } from 'pino';
import { printable } from './failure.ts';
import { isJournal, journalLine } from './journal.ts';
import { LogLimiter } from './log-limiter.ts';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Log = Record<LogLevel, (message: string) => void>;

/** pino's number for it. Whoever asks for these lines gets them all. */
const DEBUG = 20;

const toJournal: DestinationStream = {
  write(json) {
    const { level, msg } = JSON.parse(json) as { level: LogLevel; msg: string };
    process.stdout.write(`${journalLine(level, printable(msg))}\n`);
  },
};

/** On stdout: plain lines with their priority for the journal, and otherwise JSON. */
export function createLog(level: LogLevel): Log & Pick<Logger, 'level'> {
  const limiter = new LogLimiter();
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      hooks: {
        logMethod([message], write, severity) {
          const line = String(message);
          const passed = severity > DEBUG ? limiter.pass(line, performance.now()) : line;
          if (passed !== undefined) write.call(this, passed);
        },
      },
      formatters: { level: (label) => ({ level: label }) },
    },
    isJournal(1) ? toJournal : undefined,
  );
}

/** A log whose lines from `info` up also go to `copy`, whatever level it is set to. */
export function tee(log: Log, copy: (level: LogLevel, message: string) => void): Log {
  const method = (level: LogLevel) => (message: string) => {
    log[level](message);
    copy(level, message);
  };
  return {
    debug: (message) => log.debug(message),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
  };
}

/** A condition that is checked again and again, and logged only when it changes. */
export class Condition {
  problem: string | undefined;

  constructor(private readonly log: Log) {}

  /** Undefined means that all is well. */
  report(problem: string | undefined): void {
    if (problem !== undefined && problem !== this.problem) this.log.warn(problem);
    this.problem = problem;
  }
}
