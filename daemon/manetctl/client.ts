import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { errorCode, errorMessage, Failure } from '../base/failure.ts';
import type { Command, Request, Response, Results } from '../model/control-protocol.ts';

const TIMEOUT_MS = 10_000;
/** For those that wait for other nodes. */
const LONG_TIMEOUT_MS = 40_000;
const LONG_COMMANDS: Command[] = ['trace', 'drill-call', 'drill-fetch'];

/** @throws Failure, if the daemon cannot be reached or refuses. */
export async function query<R extends Request>(
  path: string,
  request: R,
): Promise<Results[R['command']]> {
  const timeoutMs = LONG_COMMANDS.includes(request.command) ? LONG_TIMEOUT_MS : TIMEOUT_MS;
  const socket = connect({ path, signal: AbortSignal.timeout(timeoutMs) });
  socket.write(`${JSON.stringify(request)}\n`);
  const reply = await text(socket).catch((error: unknown) => {
    throw new Failure(explain(error, path));
  });
  return resultOf(reply, path) as Results[R['command']];
}

/** Goes on until the daemon ends it. @throws Failure, then. */
export async function watch(
  path: string,
  onEvent: (event: Results['watch']) => void,
): Promise<never> {
  const socket = connect({ path });
  socket.write(`${JSON.stringify({ command: 'watch' } satisfies Request)}\n`);
  try {
    for await (const line of createInterface(socket))
      onEvent(resultOf(line, path) as Results['watch']);
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(explain(error, path));
  }
  throw new Failure('manetd has stopped, or its events were not read in time');
}

function resultOf(reply: string, path: string): unknown {
  const response = parse(reply) as Response | undefined;
  if (!response) throw new Failure(`${path} gave no manetd answer: check --socket, or try again`);
  if ('error' in response) throw new Failure(response.error);
  return response.result;
}

function parse(reply: string): object | undefined {
  try {
    const value: unknown = JSON.parse(reply);
    return value instanceof Object && ('result' in value || 'error' in value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function explain(error: unknown, path: string): string {
  const code = errorCode(error);
  if (code === 'ENOENT' || code === 'ECONNREFUSED') {
    return (
      `manetd is not running (nothing listens on ${path}): ` +
      'start it with "systemctl start manetd", or name its socket with --socket'
    );
  }
  if (code === 'EACCES') return `no permission to use ${path}: run manetctl as root`;
  if (code === 'ABORT_ERR') return `manetd does not answer on ${path}: restart it`;
  return `cannot talk to manetd on ${path} (${code ?? errorMessage(error)}): try again`;
}
