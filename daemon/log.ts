import { type Logger, pino } from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Log = Pick<Logger, LogLevel>;

/** One JSON object a line, on stdout. The journal adds the host and the process. */
export function createLog(level: LogLevel): Log {
  return pino({
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  });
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
