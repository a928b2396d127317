/** Bytes from the network that do not follow their format. */
export class MalformedError extends Error {}

/** For code that runs for every packet, and has checked the length itself. */
export function u32At(bytes: Uint8Array, at: number): number {
  const high = ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  return high * 0x10000 + (((bytes[at + 2] ?? 0) << 8) | (bytes[at + 3] ?? 0));
}

/** Reads big-endian integers, and throws MalformedError rather than pass the end. */
export class ByteReader {
  private offset = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  u8(): number {
    return this.uint(1);
  }

  u16(): number {
    return this.uint(2);
  }

  u32(): number {
    return this.uint(4);
  }

  /** The next bytes, as a view and not a copy. */
  take(length: number): Uint8Array {
    if (length < 0 || length > this.remaining) {
      throw new MalformedError('a size field does not match the bytes that follow it');
    }
    return this.bytes.subarray(this.offset, (this.offset += length));
  }

  /** Reads items until no byte is left. */
  repeat<T>(read: (reader: ByteReader) => T): T[] {
    const items: T[] = [];
    while (this.remaining > 0) items.push(read(this));
    return items;
  }

  /** Reads a count in one byte, and then that many items of four. */
  u32List(): number[] {
    const items: number[] = [];
    for (let left = this.u8(); left > 0; left--) items.push(this.u32());
    return items;
  }

  private uint(size: number): number {
    const { bytes, offset } = this;
    const end = offset + size;
    if (end > bytes.length) throw new MalformedError('it ends in the middle of a field');
    let value = 0;
    for (let at = offset; at < end; at++) value = value * 256 + (bytes[at] ?? 0);
    this.offset = end;
    return value;
  }
}

/** Writes big-endian integers, and grows as it needs to. */
export class ByteWriter {
  private bytes: Uint8Array;
  private length = 0;

  constructor(expectedLength = 64) {
    this.bytes = new Uint8Array(expectedLength);
  }

  u8(value: number): this {
    return this.uint(value, 1);
  }

  u16(value: number): this {
    return this.uint(value, 2);
  }

  u32(value: number): this {
    return this.uint(value, 4);
  }

  u32List(items: readonly number[]): this {
    this.u8(items.length);
    for (const item of items) this.u32(item);
    return this;
  }

  append(bytes: Uint8Array): this {
    const offset = this.reserve(bytes.length);
    this.bytes.set(bytes, offset);
    return this;
  }

  finish(): Uint8Array {
    return this.length === this.bytes.length ? this.bytes : this.bytes.slice(0, this.length);
  }

  private uint(value: number, size: number): this {
    const offset = this.reserve(size);
    for (let at = 0; at < size; at++) this.bytes[offset + at] = value >>> (8 * (size - 1 - at));
    return this;
  }

  /** Returns where the new bytes start. */
  private reserve(size: number): number {
    const offset = this.length;
    this.length += size;
    if (this.length > this.bytes.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    return offset;
  }
}
