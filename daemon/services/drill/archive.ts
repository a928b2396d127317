import { existsSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { deflateRawSync } from 'node:zlib';
import * as v from 'valibot';
import { formatAddress } from '../../../protocols/core/address.ts';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage } from '../../base/failure.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Order, orderSchema, type Piece, recordingName } from '../../model/drill.ts';
import type { Records } from '../records.ts';
import type { Surroundings } from '../surroundings.ts';

/** Deflated, it takes a few seconds on a poor path. */
const PIECE_BYTES = 128 * 1024;

/** This node's recordings of drills, and the last order, from which any node can collect the results. */
export class Archive {
  /** The drill that is being recorded. */
  openId: string | undefined;
  /** What went wrong with the latest, which a full disk cannot keep. */
  trouble: { readonly id: string; readonly problem: string } | undefined;
  private remembered: Order | undefined;

  constructor(
    private readonly node: Pick<Surroundings, 'config'>,
    private readonly records: Pick<Records, 'self'>,
  ) {}

  get lastOrder(): Order | undefined {
    const saved = v.pipe(v.string(), v.parseJson(), orderSchema());
    const parsed = this.remembered ? undefined : v.safeParse(saved, readIfPresent(this.orderFile));
    return (this.remembered ??= parsed?.success ? parsed.output : undefined);
  }

  /** A node that takes no part writes nothing. */
  async remember(order: Order): Promise<void> {
    if (order.id === this.remembered?.id) return;
    this.remembered = order;
    const isLeader = order.leader === formatAddress(this.records.self ?? 0);
    if (!this.node.config.takesDrills && !isLeader) return;
    try {
      makeDirectories(this.node.config.record.directory);
      await writeFile(this.orderFile, JSON.stringify(order));
    } catch {
      // The recording meets the same trouble, and reports it.
    }
  }

  fileOf(id: string): string {
    const name = recordingName(formatAddress(this.records.self ?? 0), id);
    return `${this.node.config.record.directory}/${name}`;
  }

  async read(id: string, offset: number): Promise<Piece> {
    const problem = this.trouble?.id === id ? this.trouble.problem : null;
    const none = { totalBytes: 0, data: '', problem };
    if (id === this.openId) return { ...none, state: 'open' };
    if (!existsSync(this.fileOf(id))) return { ...none, state: 'missing' };
    try {
      return { ...(await readPiece(this.fileOf(id), offset)), state: 'closed', problem };
    } catch (error) {
      const cause = errorCode(error) ?? errorMessage(error);
      return { ...none, state: 'missing', problem: `it cannot read its recording (${cause})` };
    }
  }

  private get orderFile(): string {
    return `${this.node.config.record.directory}/.last-drill`;
  }
}

async function readPiece(
  file: string,
  offset: number,
): Promise<Pick<Piece, 'totalBytes' | 'data'>> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(
      Buffer.alloc(PIECE_BYTES),
      0,
      PIECE_BYTES,
      offset,
    );
    const data = deflateRawSync(buffer.subarray(0, bytesRead)).toString('base64');
    return { totalBytes: (await handle.stat()).size, data };
  } finally {
    await handle.close();
  }
}
