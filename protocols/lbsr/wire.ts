/** The control messages, as docs/wire-formats.md lays them out. */
import { type Address, BROADCAST } from '../core/address.ts';
import { ByteReader, ByteWriter, MalformedError } from '../core/bytes.ts';
import { type NodeList, readNodeList, repeatsNode } from '../core/node-list.ts';
import type { Fault, Format } from '../core/on-demand/message-validator.ts';
import { nodeAt } from './loop.ts';
import { LOOP_FACTOR, MAX_COPIES } from './parameters.ts';

export const VERSION = 1;
export const TYPES = { lreq: 1, lconf: 2, lstop: 3, check: 4, data: 5 };
/** The byte that may follow an Lreq's path. */
const BACKED_OFF = 1;

export interface Lreq {
  readonly kind: 'lreq';
  /** How often each node is to send it. */
  readonly copies: number;
  /** With the path's first node, it names the discovery. */
  readonly id: number;
  readonly destination: Address;
  /** BROADCAST if it is for all who hear it. */
  readonly receiver: Address;
  /** From the source to the sender. */
  readonly path: NodeList;
  /** Other callers may share this flood, so the destination is to announce itself. */
  readonly isBackedOff?: boolean;
}

/** A message that goes round a loop. */
interface LoopMessage {
  readonly copies: number;
  /** The link address that the sender had it from. That node now knows its link to be two-way. */
  readonly heardFrom: Address;
  /** Of the receiver: a loop may visit a node twice. */
  readonly position: number;
  readonly loop: NodeList;
}

/** What becomes of a loop that has been found. */
export interface Verdict extends LoopMessage {
  readonly kind: 'lconf' | 'lstop';
  readonly id: number;
  readonly source: Address;
  /** From the loop's first node to the source. It is zero unless the loop was joined. */
  readonly hops: number;
}

/** Goes out and back along a route in use. */
export interface Check extends LoopMessage {
  readonly kind: 'check';
  readonly stamp: number;
  /** The position of the route's destination. */
  readonly turn: number;
  /** The nodes on the way out that do not hear their next hop. */
  readonly oneWay: readonly Address[];
}

export type Body = Lreq | Verdict | Check;

/** The sender numbers its messages, so that copies can be told from new ones. */
export type Message = Body & { readonly serial: number };

export function senderOf(body: Body): Address {
  if (body.kind === 'lreq') return nodeAt(body.path, body.path.length - 1);
  return nodeAt(body.loop, body.position - 1);
}

export function receiverOf(body: Body): Address {
  return body.kind === 'lreq' ? body.receiver : nodeAt(body.loop, body.position);
}

export function encodeMessage(body: Body, serial: number): Uint8Array {
  const writer = new ByteWriter().u8(VERSION).u8(TYPES[body.kind]).u16(serial).u8(body.copies);
  if (body.kind === 'lreq') {
    writer.u16(body.id).u32(body.destination).u32(body.receiver).u32List(body.path);
    return (body.isBackedOff ? writer.u8(BACKED_OFF) : writer).finish();
  }
  writer.u32(body.heardFrom).u8(body.position).u32List(body.loop);
  if (body.kind === 'check') writer.u16(body.stamp).u8(body.turn).u32List(body.oneWay);
  else writer.u16(body.id).u32(body.source).u8(body.hops);
  return writer.finish();
}

/** Undefined for an unknown version or type. Bytes after the last field are left for the future. */
export function decodeMessage(payload: Uint8Array): Message | undefined {
  const reader = new ByteReader(payload);
  if (reader.u8() !== VERSION) return undefined;
  const type = reader.u8();
  if (type < TYPES.lreq || type > TYPES.check) return undefined;
  const serial = reader.u16();
  const copies = reader.u8();
  if (copies < 1 || copies > MAX_COPIES) throw new MalformedError(`it asks for ${copies} copies`);

  if (type === TYPES.lreq) {
    const [id, destination, receiver] = [reader.u16(), reader.u32(), reader.u32()];
    const path = readNodeList(reader);
    const lreq = { kind: 'lreq', serial, copies, id, destination, receiver, path } as const;
    return reader.remaining > 0 && reader.u8() === BACKED_OFF
      ? { ...lreq, isBackedOff: true }
      : lreq;
  }
  const [heardFrom, position, loop] = [reader.u32(), reader.u8(), readNodeList(reader)];
  if (type === TYPES.check) {
    const [stamp, turn, oneWay] = [reader.u16(), reader.u8(), reader.u32List()];
    return { kind: 'check', serial, copies, heardFrom, position, loop, stamp, turn, oneWay };
  }
  const kind = type === TYPES.lconf ? 'lconf' : 'lstop';
  const [id, source, hops] = [reader.u16(), reader.u32(), reader.u8()];
  return { kind, serial, copies, heardFrom, position, loop, id, source, hops };
}

export function formatWith(maxHops: number): Format<Message> {
  return { decode: decodeMessage, addressesOf, faultOf: (message) => faultOf(message, maxHops) };
}

function addressesOf(body: Body): readonly Address[] {
  if (body.kind === 'check') return [...body.loop, ...body.oneWay];
  if (body.kind !== 'lreq') return [body.source, ...body.loop];
  return [body.destination, ...body.path, ...(body.receiver === BROADCAST ? [] : [body.receiver])];
}

function faultOf(body: Body, maxHops: number): Fault | undefined {
  if (body.kind === 'lreq') {
    const { receiver, path } = body;
    if (path.length > LOOP_FACTOR * maxHops) return 'overlongPaths';
    return receiver === BROADCAST && repeatsNode(path) ? 'repeatingPaths' : undefined;
  }
  const { position, loop } = body;
  if (position < 1 || position > loop.length) return 'badPositions';
  if (body.kind !== 'check')
    return loop.length > LOOP_FACTOR * maxHops ? 'overlongPaths' : undefined;

  const { turn, oneWay } = body;
  if (turn < 1 || turn >= loop.length || oneWay.length > position) return 'badPositions';
  if (Math.max(turn, loop.length - turn) > maxHops) return 'overlongPaths';
  const [out, back] = [loop.slice(0, turn + 1), [...loop.slice(turn), loop[0]]];
  return repeatsNode(out) || repeatsNode(back) ? 'repeatingPaths' : undefined;
}
