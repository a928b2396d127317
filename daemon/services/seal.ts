import { type Keyring, MAC_BYTES } from '../../protocols/layers/auth/wire.ts';

/**
 * A MAC from one end to the other. The context says what the bytes are for, so that they are good for
 * nothing else. No datagram's MAC covers a text like it. Without a key, nothing is added.
 */
export function seal(keyring: Keyring | undefined, context: string, bytes: Uint8Array): Buffer {
  return Buffer.concat(keyring ? [keyring.sign(covered(context, bytes)), bytes] : [bytes]);
}

/** Undefined if the MAC is wrong. */
export function unseal(
  keyring: Keyring | undefined,
  context: string,
  sealed: Uint8Array,
): Uint8Array | undefined {
  if (!keyring) return sealed;
  const [mac, bytes] = [sealed.subarray(0, MAC_BYTES), sealed.subarray(MAC_BYTES)];
  return mac.length === MAC_BYTES && keyring.verify(covered(context, bytes), mac)
    ? bytes
    : undefined;
}

function covered(context: string, bytes: Uint8Array): Uint8Array[] {
  return [Buffer.from(`manetd seal: ${context}\0`), bytes];
}
