/** Returns a number in [0, 1). */
export type Random = () => number;

/** Scrambles 32 bits one-to-one, so that every input bit affects every output bit. */
export function mix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A scrambled Weyl sequence: good enough for jitter, and of no use for secrets. */
export function seededRandom(seed: number): Random {
  let state = mix32(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return mix32(state) / 2 ** 32;
  };
}

/** Returns a function that picks one of some items, of which there must be at least one. */
export function picker(random: Random): <T>(items: readonly T[]) => T {
  return <T>(items: readonly T[]) => items[Math.floor(random() * items.length)] as T;
}

/** For telling contents apart. It is no defence against someone who wants a collision. */
export function hashOf(bytes: Uint8Array): number {
  return bytes.reduce((hash, byte) => mix32(hash ^ byte), bytes.length);
}
