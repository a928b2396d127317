import { once } from 'node:events';
import { chmodSync, lstatSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage, Failure } from '../../base/failure.ts';
import { TokenFile } from '../../config/token-file.ts';
import type { Response } from '../../model/control-protocol.ts';

const MAX_CLIENTS = 32;
const MAX_REQUEST_CHARS = 4096;
/** For a request that begins with the token, as a drill's order does. */
const MAX_TRUSTED_CHARS = 1_000_000;
/** To send its request, and again to read the answer. */
const CLIENT_PATIENCE_MS = 10_000;
const MAX_UNREAD_BYTES = 256 * 1024;
const CURE = 'set another "socket" in [control]';

export interface Client {
  /** What it must quote to change anything. */
  readonly token: string;
  end(response: Response): void;
  /** One of a stream. A client that falls far behind is dropped. */
  send(response: Response): void;
  stayUntilGone(onGone: () => void): void;
}

/** The client is given the message of a Failure. */
type Responder = (request: string, client: Client) => Promise<void>;

export class ControlServer {
  private constructor(
    private readonly server: Server,
    private readonly tokenFile: TokenFile,
  ) {}

  static async listen(path: string, respond: Responder): Promise<ControlServer> {
    const tokenFile = new TokenFile(path);
    let token: string;
    const server = createServer({ allowHalfOpen: true }, (client) => serve(client, token, respond));
    server.maxConnections = MAX_CLIENTS;
    try {
      makeDirectories(dirname(path));
      await removeStaleSocket(path);
      token = tokenFile.create();
      await once(server.listen({ path }), 'listening');
      // Without the token a client only reads, and sees no more than anyone in radio range can hear.
      chmodSync(path, 0o666);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const cause = errorCode(error) ?? errorMessage(error);
      throw new Failure(`cannot create the control socket ${path} (${cause}): ${CURE}`);
    }
    // A failed accept concerns one client, and must not end the routing.
    return new ControlServer(
      server.on('error', () => undefined),
      tokenFile,
    );
  }

  /** Also removes the socket's file. */
  close(): void {
    this.server.close();
    this.tokenFile.remove();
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

function serve(socket: Socket, token: string, respond: Responder): void {
  const allowTime = (): NodeJS.Timeout => setTimeout(() => socket.destroy(), CLIENT_PATIENCE_MS);
  let timer = allowTime();
  const client: Client = {
    token,
    end(response) {
      if (socket.destroyed) return;
      timer = allowTime();
      socket.end(`${JSON.stringify(response)}\n`);
    },
    send(response) {
      if (socket.writableLength > MAX_UNREAD_BYTES) socket.destroy();
      else socket.write(`${JSON.stringify(response)}\n`);
    },
    stayUntilGone(onGone) {
      if (socket.destroyed) onGone();
      // An empty write fails if the client has gone, and not if it has only shut its own half.
      else socket.on('close', onGone).on('end', () => socket.write(''));
    },
  };

  let received: string | undefined = '';
  const isTooLong = (text: string): boolean =>
    text.length > (text.startsWith(`{"token":"${token}"`) ? MAX_TRUSTED_CHARS : MAX_REQUEST_CHARS);
  const reply = (): void => {
    if (received === undefined) return;
    const [request = ''] = received.split('\n', 1);
    received = undefined;
    clearTimeout(timer);
    if (isTooLong(request)) client.end({ error: 'bad request: too long' });
    else {
      respond(request, client).catch((error: unknown) => {
        if (!(error instanceof Failure)) throw error;
        client.end({ error: error.message });
      });
    }
  };
  socket
    .setEncoding('utf8')
    .on('data', (chunk: string) => {
      if (received === undefined) return;
      received += chunk;
      if (received.includes('\n') || isTooLong(received)) reply();
    })
    .on('end', reply)
    .on('error', () => socket.destroy())
    .on('close', () => clearTimeout(timer));
}
