/** Questions from one node to another, over TCP and whatever routes there are. No question changes anything. */
import { connect, createServer, type Server, type Socket } from 'node:net';
import * as v from 'valibot';
import { type Address, formatAddress } from '../../protocols/core/address.ts';
import { RECORDS_PORT } from '../../protocols/layers/records/parameters.ts';
import { errorCode, errorMessage } from '../base/failure.ts';
import { Condition } from '../base/log.ts';
import { DRILL_ID } from '../model/drill.ts';
import { seal, unseal } from './seal.ts';
import type { Surroundings } from './surroundings.ts';

const MAX_PEERS = 16;
const MAX_BYTES = { question: 512, answer: 512 * 1024 };
const PATIENCE_MS = 30_000;

export type Question =
  | { readonly about: 'records' }
  | { readonly about: 'recording'; readonly id: string; readonly offset: number };

export class Peers {
  private server: Server | undefined;
  private address: Address | undefined;
  private readonly trouble: Condition;

  constructor(
    private readonly node: Pick<Surroundings, 'keyring' | 'log'>,
    private readonly answer: (question: Question) => Promise<Uint8Array | undefined>,
  ) {
    this.trouble = new Condition(node.log);
  }

  /** Undefined closes it. */
  listenOn(address: Address | undefined): void {
    if (address === this.address) return;
    this.server?.close();
    this.address = address;
    if (address === undefined) return;
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      this.serve(socket).catch(() => socket.destroy());
    });
    server.maxConnections = MAX_PEERS;
    server.on('error', (error) => {
      if (server.listening || server !== this.server) return;
      this.address = undefined;
      const cause = errorCode(error) ?? errorMessage(error);
      this.trouble.report(`other nodes cannot fetch from TCP port ${RECORDS_PORT} (${cause})`);
    });
    this.server = server.listen(RECORDS_PORT, formatAddress(address));
  }

  /** Rejects with a system error, or with why the answer is no good. */
  async ask(node: Address, question: Question, patienceMs = PATIENCE_MS): Promise<Uint8Array> {
    const { keyring } = this.node;
    // The answer's MAC covers the question, and this keeps an old answer from serving again.
    const text = JSON.stringify({ ...question, nonce: Math.random() });
    const socket = connect({ host: formatAddress(node), port: RECORDS_PORT });
    socket.end(seal(keyring, 'question', Buffer.from(text)));
    const sealed = await readAll(socket, MAX_BYTES.answer, patienceMs);
    const answer = sealed.length > 0 && unseal(keyring, `answer ${node} ${text}`, sealed);
    if (!answer) throw new Error('it refuses, or has another key');
    return answer;
  }

  private async serve(socket: Socket): Promise<void> {
    const { keyring } = this.node;
    const bytes = unseal(
      keyring,
      'question',
      await readAll(socket, MAX_BYTES.question, PATIENCE_MS),
    );
    const text = Buffer.from(bytes ?? []).toString();
    const answer = await this.answer(readQuestion(text));
    socket.end(answer ? seal(keyring, `answer ${this.address ?? 0} ${text}`, answer) : '');
  }
}

function readQuestion(text: string): Question {
  const id = v.pipe(v.string(), v.regex(DRILL_ID));
  const offset = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
  const schema = v.variant('about', [
    v.object({ about: v.literal('records') }),
    v.object({ about: v.literal('recording'), id, offset }),
  ]);
  return v.parse(schema, JSON.parse(text));
}

/** The patience is for the whole life of the connection. */
function readAll(socket: Socket, maxBytes: number, patienceMs: number): Promise<Buffer> {
  const timer = setTimeout(() => socket.destroy(new Error('it does not answer')), patienceMs);
  const chunks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    socket
      .on('data', (chunk) => {
        if (socket.bytesRead > maxBytes) socket.destroy(new Error('it says too much'));
        else chunks.push(chunk);
      })
      .on('end', () => resolve(Buffer.concat(chunks)))
      .on('error', reject)
      .on('close', () => clearTimeout(timer));
  });
}
