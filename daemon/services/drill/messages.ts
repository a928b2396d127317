/** What the nodes of a drill say to each other. Each message has a MAC of its own, beneath that of each hop. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import * as v from 'valibot';
import type { Address } from '../../../protocols/core/address.ts';
import type { Keyring } from '../../../protocols/layers/auth/wire.ts';
import { KIND, MAX_BODY_BYTES } from '../../../protocols/layers/records/parameters.ts';
import { Failure } from '../../base/failure.ts';
import { DRILL_ID, orderSchema } from '../../model/drill.ts';
import type { Records } from '../records.ts';
import { seal, unseal } from '../seal.ts';

const MAX_ORDER_RECORDS = 16;
const MAX_INFLATED_BYTES = 1_000_000;

const id = v.pipe(v.string(), v.regex(DRILL_ID));
const text = v.pipe(v.string(), v.maxLength(300));
const SCHEMAS = {
  rollCall: v.object({ id }),
  presence: v.object({
    id,
    name: text,
    protocol: text,
    obstacle: v.nullable(text),
    /** A nonce, which the order must quote. It is good for that one order, and is lost at a restart. */
    ticket: v.nullable(id),
    hasJoined: v.boolean(),
  }),
  /** The tickets are in the order of the nodes. */
  order: v.object({ order: orderSchema(), tickets: v.array(id) }),
  stop: v.object({ id }),
};

type Kind = keyof typeof SCHEMAS;
export type Message<K extends Kind> = v.InferOutput<(typeof SCHEMAS)[K]>;
export type Heard<K extends Kind> = Message<K> & {
  readonly origin: Address;
  readonly expiresMs: number;
};

export class Messages {
  constructor(
    private readonly records: Pick<Records, 'self' | 'ofKind' | 'publish'>,
    private readonly keyring: () => Keyring | undefined,
  ) {}

  /** Those that are whole and authentic, this node's own among them. */
  read<K extends Kind>(kind: K): Heard<K>[] {
    const keyring = this.keyring();
    const parts = recordKindsOf(kind).map((one) => this.records.ofKind(one));
    return (parts[0] ?? []).flatMap(({ origin, expiresMs }) => {
      const bodies = parts.flatMap((all) => all.find((one) => one.origin === origin)?.body ?? []);
      const bytes = keyring && unseal(keyring, `${kind} ${origin}`, Buffer.concat(bodies));
      const parsed = bytes && v.safeParse(SCHEMAS[kind], inflate(bytes));
      return parsed?.success ? [{ ...parsed.output, origin, expiresMs }] : [];
    });
  }

  /** @throws Failure, if it is too large. */
  say<K extends Kind>(kind: K, message: Message<K>, untilMs: number): void {
    const context = `${kind} ${this.records.self ?? 0}`;
    const sealed = seal(this.keyring(), context, deflateRawSync(JSON.stringify(message)));
    const kinds = recordKindsOf(kind);
    if (sealed.length > kinds.length * MAX_BODY_BYTES)
      throw new Failure('the plan is too large to send; give it fewer flows');
    for (const [index, one] of kinds.entries()) {
      const part = sealed.subarray(index * MAX_BODY_BYTES, (index + 1) * MAX_BODY_BYTES);
      this.records.publish(one, part, untilMs);
    }
  }

  withdraw(kind: Kind): void {
    for (const one of recordKindsOf(kind)) this.records.publish(one);
  }
}

function recordKindsOf(kind: Kind): number[] {
  const length = kind === 'order' ? MAX_ORDER_RECORDS : 1;
  return Array.from({ length }, (_, index) => KIND[kind] + index);
}

function inflate(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(inflateRawSync(bytes, { maxOutputLength: MAX_INFLATED_BYTES }).toString());
  } catch {
    return undefined;
  }
}
