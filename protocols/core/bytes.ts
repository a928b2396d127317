/** Bytes from the network that do not follow their format. */
export class MalformedError extends Error {}

/** Reads big-endian integers, and throws MalformedError rather than pass the end. */
export class ByteReader {
  private offset = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  u8(): number {
    const byte = this.bytes[this.offset];
    if (byte === undefined) throw new MalformedError('it ends in the middle of a field');
    this.offset++;
    return byte;
  }

  u16(): number {
    return (this.u8() << 8) | this.u8();
  }

  u32(): number {
    return ((this.u16() << 16) | this.u16()) >>> 0;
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
}

/** Writes big-endian integers. */
export class ByteWriter {
  private readonly bytes: number[] = [];

  u8(value: number): this {
    this.bytes.push(value & 0xff);
    return this;
  }

  u16(value: number): this {
    return this.u8(value >>> 8).u8(value);
  }

  u32(value: number): this {
    return this.u16(value >>> 16).u16(value);
  }

  append(bytes: Uint8Array): this {
    for (const byte of bytes) this.bytes.push(byte);
    return this;
  }

  finish(): Uint8Array {
    return new Uint8Array(this.bytes);
  }
}
