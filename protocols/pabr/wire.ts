/** The messages, as docs/wire-formats.md lays them out. A path always ends with the message's sender. */
import type { Address } from '../core/address.ts';
import { ByteReader, ByteWriter, MalformedError } from '../core/bytes.ts';
import { type NodeList, readNodeList, repeatsNode } from '../core/node-list.ts';
import type { Format } from '../core/on-demand/message-validator.ts';

const VERSION = 1;
const TYPES = { rreq: 1, rrep: 2, rerr: 3, mark: 4, ack: 5 };
const DESTINATION_ONLY = 0x01;
const BACKED_OFF = 0x02;
const FRESH_ANSWERS = 0x04;
const FIRST_HAND = 0xffffffff;

export type Link = readonly [upstream: Address, downstream: Address];

export interface Rreq {
  readonly kind: 'rreq';
  readonly id: number;
  readonly destinationOnly: boolean;
  /** Despite `destinationOnly`, a relay may answer with a path that has just been seen to work. */
  readonly takesFreshAnswers?: boolean;
  /** Other callers may share this flood, so the destination is to announce itself. */
  readonly isBackedOff?: boolean;
  readonly destination: Address;
  /** What cost the source its last route. */
  readonly brokenLink: Link | undefined;
  /** From the source. */
  readonly path: NodeList;
  /** It goes no further than this many hops. */
  readonly radius?: number;
}

export interface Rrep {
  readonly kind: 'rrep';
  readonly sequence: number;
  /** With `source`, the RREQ that it answers. */
  readonly id: number;
  readonly source: Address;
  /** Undefined if the destination itself answered. */
  readonly remainingMs: number | undefined;
  /** From the destination. */
  readonly path: NodeList;
}

export interface Detour {
  readonly nodes: NodeList;
  readonly remainingMs: number;
}

export interface Rerr {
  readonly kind: 'rerr';
  readonly reporter: Address;
  readonly brokenLink: Link | undefined;
  readonly unreachable: readonly Address[];
  /** The reporter's new path to a destination that the link had cut off, from its next hop onward. */
  readonly detour?: Detour;
}

export interface Mark {
  readonly kind: 'mark';
  readonly sequence: number;
  readonly destination: Address;
  /** From the node that started it. */
  readonly path: NodeList;
  /** Those on the path whose route had changed. */
  readonly marks: readonly Address[];
}

export interface Ack {
  readonly kind: 'ack';
  readonly sequence: number;
}

export type Message = Rreq | Rrep | Rerr | Mark | Ack;

export function encodeMessage(message: Message): Uint8Array {
  const writer = new ByteWriter().u8(VERSION).u8(TYPES[message.kind]);
  switch (message.kind) {
    case 'rreq':
      writer.u16(message.id).u8(flagsOf(message));
      writer.u32(message.destination).u32List(message.path);
      writer.u32List(message.brokenLink ?? []);
      return (message.radius === undefined ? writer : writer.u8(message.radius)).finish();
    case 'rrep':
      writer.u16(message.sequence).u16(message.id).u32(message.source);
      writer.u32(message.remainingMs ?? FIRST_HAND);
      return writer.u32List(message.path).finish();
    case 'rerr':
      writer.u32(message.reporter).u32List(message.brokenLink ?? []);
      writer.u32List(message.unreachable);
      if (message.detour) writer.u32(message.detour.remainingMs).u32List(message.detour.nodes);
      return writer.finish();
    case 'mark':
      writer.u16(message.sequence).u32(message.destination);
      return writer.u32List(message.path).u32List(message.marks).finish();
    case 'ack':
      return writer.u16(message.sequence).finish();
  }
}

/** Undefined for an unknown version or type. Bytes after the last field are left for the future. */
export function decodeMessage(payload: Uint8Array): Message | undefined {
  const reader = new ByteReader(payload);
  if (reader.u8() !== VERSION) return undefined;
  switch (reader.u8()) {
    case TYPES.rreq:
      return {
        kind: 'rreq',
        id: reader.u16(),
        ...readFlags(reader),
        destination: reader.u32(),
        path: readNodeList(reader),
        brokenLink: readLink(reader),
        ...readRadius(reader),
      };
    case TYPES.rrep:
      return {
        kind: 'rrep',
        sequence: reader.u16(),
        id: reader.u16(),
        source: reader.u32(),
        remainingMs: readLifetime(reader),
        path: readNodeList(reader),
      };
    case TYPES.rerr:
      return {
        kind: 'rerr',
        reporter: reader.u32(),
        brokenLink: readLink(reader),
        unreachable: reader.u32List(),
        ...readDetour(reader),
      };
    case TYPES.mark:
      return {
        kind: 'mark',
        sequence: reader.u16(),
        destination: reader.u32(),
        path: readNodeList(reader),
        marks: reader.u32List(),
      };
    case TYPES.ack:
      return { kind: 'ack', sequence: reader.u16() };
    default:
      return undefined;
  }
}

export function formatWith(maxHops: number): Format<Message> {
  return {
    decode: decodeMessage,
    addressesOf,
    faultOf(message) {
      const path = pathOf(message);
      if (path.length > maxHops) return 'overlongPaths';
      return repeatsNode(path) ? 'repeatingPaths' : undefined;
    },
  };
}

function pathOf(message: Message): readonly Address[] {
  if (message.kind === 'rerr') return [message.reporter, ...(message.detour?.nodes ?? [])];
  return message.kind === 'ack' ? [] : message.path;
}

function addressesOf(message: Message): Address[] {
  switch (message.kind) {
    case 'rreq':
      return [message.destination, ...message.path, ...(message.brokenLink ?? [])];
    case 'rrep':
      return [message.source, ...message.path];
    case 'rerr':
      return [...pathOf(message), ...message.unreachable, ...(message.brokenLink ?? [])];
    case 'mark':
      return [message.destination, ...message.path, ...message.marks];
    case 'ack':
      return [];
  }
}

function flagsOf({ destinationOnly, isBackedOff, takesFreshAnswers }: Rreq): number {
  return (
    (destinationOnly ? DESTINATION_ONLY : 0) |
    (isBackedOff ? BACKED_OFF : 0) |
    (takesFreshAnswers ? FRESH_ANSWERS : 0)
  );
}

function readFlags(
  reader: ByteReader,
): Pick<Rreq, 'destinationOnly' | 'isBackedOff' | 'takesFreshAnswers'> {
  const flags = reader.u8();
  return {
    destinationOnly: (flags & DESTINATION_ONLY) !== 0,
    ...((flags & BACKED_OFF) !== 0 && { isBackedOff: true }),
    ...((flags & FRESH_ANSWERS) !== 0 && { takesFreshAnswers: true }),
  };
}

function readLink(reader: ByteReader): Link | undefined {
  const [upstream, downstream, ...more] = reader.u32List();
  if (upstream === undefined) return undefined;
  if (downstream === undefined || more.length > 0) throw new MalformedError('a link has two ends');
  return [upstream, downstream];
}

function readRadius(reader: ByteReader): Pick<Rreq, 'radius'> {
  const radius = reader.remaining > 0 ? reader.u8() : 0;
  return radius > 0 ? { radius } : {};
}

function readDetour(reader: ByteReader): Pick<Rerr, 'detour'> {
  if (reader.remaining === 0) return {};
  const [remainingMs, [first, ...others]] = [reader.u32(), reader.u32List()];
  return first === undefined ? {} : { detour: { remainingMs, nodes: [first, ...others] } };
}

function readLifetime(reader: ByteReader): number | undefined {
  const remainingMs = reader.u32();
  return remainingMs === FIRST_HAND ? undefined : remainingMs;
}
