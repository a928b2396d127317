import { createServer, type Server, type Socket } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { TokenBucket } from '../../../protocols/core/token-bucket.ts';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import type { Endpoint } from '../../config/values.ts';
import { plain, readRequest, type Request, respond, type Site } from './http.ts';

const MAX_CLIENTS = 64;
const CLIENTS = { perSecond: 50, burst: 200 };
const IDLE_MS = 20_000;
/** The page's script must have time to cross a poor mesh. */
const LIFETIME_MS = 120_000;
const RETRY_MS = 10_000;

/** Listens, and rations the clients. Whatever goes wrong here, the routing goes on. */
export class WebServer {
  private endpoint: Endpoint | undefined;
  private server: Server | undefined;
  private retry: NodeJS.Timeout | undefined;
  /** Oldest first. */
  private readonly clients = new Set<Socket>();
  private readonly admissions = new TokenBucket(CLIENTS.perSecond, CLIENTS.burst);
  private readonly trouble: Condition;

  constructor(
    private readonly site: Site,
    /** For the log. */
    private readonly about: { readonly name: string; readonly cure: string },
    private readonly log: Log,
  ) {
    this.trouble = new Condition(log);
  }

  /** Undefined closes it. */
  listenOn(endpoint: Endpoint | undefined): void {
    if (isDeepStrictEqual(endpoint, this.endpoint)) return;
    clearTimeout(this.retry);
    this.server?.close();
    for (const client of this.clients) client.destroy();
    this.endpoint = endpoint;
    if (endpoint) this.listen(endpoint);
  }

  private listen(endpoint: Endpoint): void {
    const where = `${endpoint.host}:${endpoint.port}`;
    const server = (this.server = createServer({ allowHalfOpen: true }, (client) =>
      this.admit(client),
    ));
    server.on('error', (error) => {
      // A failed accept concerns one client.
      if (server.listening || endpoint !== this.endpoint) return;
      this.trouble.report(
        `cannot serve ${this.about.name} on ${where} (${errorCode(error) ?? errorMessage(error)}), ` +
          `and will keep trying: ${this.about.cure}`,
      );
      this.retry = setTimeout(() => this.listen(endpoint), RETRY_MS);
    });
    server.listen(endpoint, () => {
      this.trouble.report(undefined);
      this.log.info(`${this.about.name} is at http://${where}/`);
    });
  }

  /** When there is no room the oldest client goes, so slow ones cannot lock the others out. */
  private admit(client: Socket): void {
    const { clients } = this;
    client.on('error', () => client.destroy());
    if (!this.admissions.take(performance.now())) {
      client.destroy();
      return;
    }
    const [oldest] = clients;
    if (oldest && clients.size >= MAX_CLIENTS && clients.delete(oldest)) oldest.destroy();
    clients.add(client);
    const timer = setTimeout(() => client.destroy(), LIFETIME_MS);
    client.setTimeout(IDLE_MS, () => client.destroy());
    client.on('close', () => {
      clearTimeout(timer);
      clients.delete(client);
    });
    readRequest(client, (request) => void this.serve(client, request));
  }

  private async serve(client: Socket, request: Request): Promise<void> {
    try {
      await respond(client, request, await this.site(request));
    } catch (error) {
      this.trouble.report(`cannot serve a web page: ${errorMessage(error)}`);
      if (client.bytesWritten > 0) client.destroy();
      else await respond(client, request, plain(500, "See the daemon's log."));
    }
  }
}
