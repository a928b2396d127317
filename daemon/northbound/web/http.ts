/**
 * As much of HTTP/1.1 as one GET on a connection needs. node:http parses all that a client sends
 * before it can be refused, and thousands of pipelined requests would stall the routing.
 */
import { open } from 'node:fs/promises';
import type { Socket } from 'node:net';

const MAX_REQUEST_BYTES = 16_384;
const PIECE_BYTES = 8192;
const REQUEST_LINE = /^([A-Z]+) ([^\s?]+)(?:\?(\S*))? HTTP\/1\.\d\r?\n/;

const STATUSES = {
  200: 'OK',
  204: 'No Content',
  302: 'Found',
  400: 'Bad Request',
  404: 'Not Found',
  405: 'Method Not Allowed',
  500: 'Internal Server Error',
};
const HEADERS = [
  'Allow: GET, HEAD',
  'Cache-Control: no-store',
  'Connection: close',
  // Cytoscape adds a style element of its own.
  "Content-Security-Policy: default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:",
  'X-Content-Type-Options: nosniff',
];

export interface Request {
  /** Empty if the request is not HTTP. */
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** In lower case, without its port. */
  readonly host: string;
  readonly client: string;
}

export interface Response {
  readonly status: keyof typeof STATUSES;
  readonly type: string;
  /** A file is read a piece at a time, since the map's script is large. */
  readonly body: Buffer | { readonly file: string };
  readonly headers?: readonly string[];
}

export type Site = (request: Request) => Response | Promise<Response>;

export function plain(status: Response['status'], text: string): Response {
  return { status, type: 'text/plain; charset=utf-8', body: Buffer.from(`${text}\n`) };
}

/** Calls back once, when the head of the request has come. A client that sends too much is dropped. */
export function readRequest(client: Socket, onRequest: (request: Request) => void): void {
  let head: string | undefined = '';
  client
    .on('data', (bytes) => {
      if (client.bytesRead > MAX_REQUEST_BYTES) client.destroy();
      if (client.destroyed || head === undefined) return;
      head += bytes.toString('latin1');
      if (!/\n\r?\n/.test(head)) return;
      const [, method = '', path = '', query = ''] = REQUEST_LINE.exec(head) ?? [];
      const host = /^host:\s*([^\s:]*)/im.exec(head)?.[1]?.toLowerCase() ?? '';
      head = undefined;
      onRequest({ method, path, query, host, client: client.remoteAddress ?? '' });
    })
    .on('end', () => head !== undefined && client.destroy());
}

/** Rejects, with nothing sent, if the file cannot be opened. */
export async function respond(
  client: Socket,
  { method }: Request,
  response: Response,
): Promise<void> {
  const { status, type, body, headers = [] } = response;
  const sendHead = (length: number): void => {
    const about = [`Content-Type: ${type}`, `Content-Length: ${length}`, ...headers];
    client.write(
      [`HTTP/1.1 ${status} ${STATUSES[status]}`, ...about, ...HEADERS, '', ''].join('\r\n'),
    );
  };
  if ('file' in body) {
    const handle = await open(body.file);
    try {
      sendHead((await handle.stat()).size);
      const piece = Buffer.allocUnsafe(PIECE_BYTES);
      while (method !== 'HEAD' && !client.destroyed) {
        const { bytesRead } = await handle.read(piece);
        if (bytesRead === 0) break;
        await new Promise((sent) => client.write(piece.subarray(0, bytesRead), sent));
      }
    } finally {
      await handle.close();
    }
  } else {
    sendHead(body.length);
    if (method !== 'HEAD') client.write(body);
  }
  client.end();
}
