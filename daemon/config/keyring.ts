/** Loaded only for a mesh that has a key: OpenSSL takes megabytes. */
import { createHmac, createSecretKey, type KeyObject, timingSafeEqual } from 'node:crypto';
import { type Keyring, MAC_BYTES } from '../../protocols/layers/auth/wire.ts';

/** HMAC-SHA-256, cut to MAC_BYTES. The first key signs, and all are accepted. */
export class HmacKeyring implements Keyring {
  private signing: KeyObject;
  private valid: KeyObject[];

  constructor([first, ...others]: readonly [Buffer, ...Buffer[]]) {
    this.signing = createSecretKey(first);
    this.valid = [this.signing, ...others.map((key) => createSecretKey(key))];
  }

  get size(): number {
    return this.valid.length;
  }

  /** The engine goes on, and keeps its neighbours. */
  replaceWith(next: HmacKeyring): void {
    this.signing = next.signing;
    this.valid = next.valid;
  }

  sign(parts: readonly Uint8Array[]): Uint8Array {
    return macOf(this.signing, parts);
  }

  verify(parts: readonly Uint8Array[], mac: Uint8Array): boolean {
    return this.valid.some((key) => timingSafeEqual(macOf(key, parts), mac));
  }
}

function macOf(key: KeyObject, parts: readonly Uint8Array[]): Uint8Array {
  const hmac = createHmac('sha256', key);
  for (const part of parts) hmac.update(part);
  return hmac.digest().subarray(0, MAC_BYTES);
}
