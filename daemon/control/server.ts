import { once } from 'node:events';
import { chmodSync, lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { errorCode, errorMessage, Failure } from '../failure.ts';
import type { Response } from './protocol.ts';

const MAX_CLIENTS = 32;
const MAX_REQUEST_CHARS = 4096;
const CLIENT_LIFETIME_MS = 10_000;
const CURE = 'set another "socket" in [control]';

type Responder = (request: string) => Response;

export class ControlServer {
  private constructor(private readonly server: Server) {}

  static async listen(path: string, respond: Responder): Promise<ControlServer> {
    const server = createServer({ allowHalfOpen: true }, (client) => serve(client, respond));
    server.maxConnections = MAX_CLIENTS;
    try {
      mkdirSync(dirname(path), { recursive: true });
      await removeStaleSocket(path);
      await once(server.listen({ path }), 'listening');
      // Every command only reads, and shows no more than anyone in radio range can hear.
      chmodSync(path, 0o666);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const cause = errorCode(error) ?? errorMessage(error);
      throw new Failure(`cannot create the control socket ${path} (${cause}): ${CURE}`);
    }
    // A failed accept concerns one client, and must not end the routing.
    return new ControlServer(server.on('error', () => undefined));
  }

  /** Also removes the socket's file. */
  close(): void {
    this.server.close();
  }
}

async function removeStaleSocket(path: string): Promise<void> {
  const file = lstatSync(path, { throwIfNoEntry: false });
  if (!file) return;
  if (!file.isSocket()) throw new Failure(`${path} exists and is not a socket: ${CURE}`);

  const probe = connect({ path });
  try {
    await once(probe, 'connect');
  } catch (error) {
    if (errorCode(error) !== 'ECONNREFUSED') throw error;
    unlinkSync(path);
    return;
  }
  probe.destroy();
  throw new Failure(`another daemon is listening on ${path}: stop it, or ${CURE}`);
}

function serve(client: Socket, respond: Responder): void {
  const timer = setTimeout(() => client.destroy(), CLIENT_LIFETIME_MS);
  let received = '';
  const reply = (): void => {
    if (client.writableEnded) return;
    const [request = ''] = received.split('\n', 1);
    const response =
      request.length > MAX_REQUEST_CHARS ? { error: 'bad request: too long' } : respond(request);
    client.end(`${JSON.stringify(response)}\n`);
  };
  client
    .setEncoding('utf8')
    .on('data', (chunk: string) => {
      if (client.writableEnded) return;
      received += chunk;
      if (received.includes('\n') || received.length > MAX_REQUEST_CHARS) reply();
    })
    .on('end', reply)
    .on('error', () => client.destroy())
    .on('close', () => clearTimeout(timer));
}
