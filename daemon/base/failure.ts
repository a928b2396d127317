import { inspect } from 'node:util';
import { isJournal, journalLine } from './journal.ts';

/** A failure that the user can cure. Its message is one line, with the cause and the cure. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

/** A wrong call or configuration. */
export class UsageError extends Failure {
  override readonly exitCode = 2;
}

/** The errno name of a system error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** A rejection handler that lets system errors with these codes pass. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(errorCode(error) ?? '')) throw error;
  };
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Shows control characters as escapes, so that foreign text cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}]/gu,
    (char) => `\\u{${char.codePointAt(0)?.toString(16) ?? ''}}`,
  );
}

/** Runs a program's main function. Only a fault of our own gets a stack trace. */
export function runProgram(name: string, main: () => Promise<void>): void {
  main().catch((error: unknown) => {
    const known = error instanceof Failure;
    const text = known ? printable(error.message) : inspect(error);
    const inJournal = (line: string): string => journalLine('error', line);
    console.error(isJournal(2) ? text.replace(/^.*/gm, inJournal) : `${name}: ${text}`);
    process.exit(known ? error.exitCode : 1);
  });
}
