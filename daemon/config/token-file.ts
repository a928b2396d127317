import { chmodSync, closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { Failure } from '../base/failure.ts';
import { readSmallFile } from '../base/small-file.ts';

const TOKEN_BYTES = 16;

/**
 * Anyone may use the socket to look. To change something, a client quotes this file, which only
 * root and the daemon's own user and group can read.
 */
export class TokenFile {
  private readonly file: string;

  constructor(socket: string) {
    this.file = `${socket}.token`;
  }

  /** Reads the kernel's randomness directly, since loading node:crypto costs megabytes. */
  create(): string {
    const bytes = Buffer.alloc(TOKEN_BYTES);
    const source = openSync('/dev/urandom', 'r');
    readSync(source, bytes);
    closeSync(source);
    const token = bytes.toString('hex');
    this.remove();
    writeFileSync(this.file, token, { flag: 'wx', mode: 0o600 });
    chmodSync(this.file, 0o640);
    return token;
  }

  /** Empty if it cannot be read. The daemon's refusal, or its absence, then gives the reason. */
  read(): string {
    try {
      return readSmallFile(this.file, 2 * TOKEN_BYTES).toString('latin1');
    } catch {
      return '';
    }
  }

  remove(): void {
    rmSync(this.file, { force: true });
  }
}

export function checkToken(given: string, token: string): void {
  if (given === token) return;
  throw new Failure('only root and the group manetd can do that: run it with sudo');
}
