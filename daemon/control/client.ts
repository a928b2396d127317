import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { errorCode, errorMessage, Failure } from '../failure.ts';
import type { Request, Response, Results } from './protocol.ts';

const TIMEOUT_MS = 10_000;

/** @throws Failure, if the daemon cannot be reached or refuses. */
export async function query<R extends Request>(
  path: string,
  request: R,
): Promise<Results[R['command']]> {
  const socket = connect({ path, signal: AbortSignal.timeout(TIMEOUT_MS) });
  socket.write(`${JSON.stringify(request)}\n`);
  const reply = await text(socket).catch((error: unknown) => {
    throw new Failure(explain(error, path));
  });

  const response = parse(reply) as Response<R['command']> | undefined;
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
