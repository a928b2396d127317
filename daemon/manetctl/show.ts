import type { Command } from 'commander';
import type { Request, Results } from '../model/control-protocol.ts';
import { query } from './client.ts';

export interface GlobalOptions {
  readonly socket: string;
  readonly json?: true;
}

/** Asks the daemon, prints its answer for a person or a program. */
export async function show<R extends Request>(
  program: Command,
  request: R,
  view: (result: Results[R['command']]) => string,
): Promise<void> {
  const { socket, json } = program.opts<GlobalOptions>();
  const result = await query(socket, request);
  console.log(json ? formatJson(result, 2) : view(result));
}

/** JSON.stringify leaves some of the characters that can drive a terminal as they are. */
export function formatJson(value: unknown, indent?: number): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, null, indent).replace(/[\x7f-\x9f\p{Cf}]/gu, (char) =>
    char.split('').map(escape).join(''),
  );
}
