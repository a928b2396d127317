import { closeSync, openSync, readSync } from 'node:fs';

const CHUNK_BYTES = 16 * 1024;

/** Stops at the limit, so that neither a huge file nor an endless device can fill the memory. */
export function readSmallFile(file: string, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  const fd = openSync(file, 'r');
  try {
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.alloc(CHUNK_BYTES);
      const length = readSync(fd, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
  } finally {
    closeSync(fd);
  }
  throw new Error(`it is larger than the limit of ${formatSize(maxBytes)}`);
}

export function formatSize(bytes: number): string {
  if (bytes >= 1e9) return `${bytes / 1e9} GB`;
  return bytes >= 1e6 ? `${bytes / 1e6} MB` : `${bytes / 1e3} kB`;
}
