/** The settings for phones and laptops, and for the services that they are shown. */
import type { Address, Prefix } from '../../protocols/core/address.ts';
import { MAX_SERVICES, MAX_TITLE_BYTES, MAX_URL_BYTES, type Service } from '../model/services.ts';
import * as value from './values.ts';

export interface ClientsConfig {
  readonly interface: string;
  /** This and the next two are for a radio. */
  readonly ssid: string;
  /** Undefined leaves the network open. */
  readonly password: string | undefined;
  readonly channel: number;
  /** Undefined if the node is to pick one. */
  readonly subnet: Prefix | undefined;
  /** For where the gateway names none. */
  readonly nameServers: readonly Address[];
}

/** 9.9.9.9 and 1.1.1.1 */
export const DEFAULT_NAME_SERVERS = [0x09090909, 0x01010101];
export const SUBNET_LENGTHS = { min: 20, max: 29 };

export const password: value.ValueType<string> = {
  allowed: '8 to 63 ASCII letters, digits and signs',
  text: 'name',
  parse: (text) => (/^[ -~]{8,63}$/.test(text) ? text : undefined),
};

export const subnet: value.ValueType<Prefix> = {
  allowed: `a network from a /${SUBNET_LENGTHS.min} to a /${SUBNET_LENGTHS.max}, such as 192.168.4.0/24`,
  parse(text) {
    const prefix = value.network.parse(text);
    const { length = 0 } = prefix ?? {};
    return length >= SUBNET_LENGTHS.min && length <= SUBNET_LENGTHS.max ? prefix : undefined;
  },
};

export const service: value.ValueType<Service> = {
  allowed:
    `a title of at most ${MAX_TITLE_BYTES} bytes and then a URL of at most ${MAX_URL_BYTES}, ` +
    'such as Notice board http://hq.mesh:8080/',
  text: 'name',
  times: MAX_SERVICES,
  parse(text) {
    const [, words = '', link = ''] = /^(.*?[^\s,|])[\s,|]+([a-z][\w+.-]*:\S+)$/is.exec(text) ?? [];
    const title = value.nameOf(MAX_TITLE_BYTES).parse(words);
    const url = value.nameOf(MAX_URL_BYTES).parse(link);
    return title && url && URL.canParse(url) ? { title, url } : undefined;
  },
};

/** The node's name is in it, since a phone that roams to another node's network needs a new address. */
export function defaultSsid(name = ''): string {
  const bytes = new Uint8Array(32);
  const { written } = new TextEncoder().encodeInto(`Mesh ${name}`, bytes);
  return Buffer.from(bytes.subarray(0, written)).toString().trim();
}

/** The one that is furthest from the cell's. */
export function defaultChannel(cellChannel: number): number {
  return cellChannel <= 6 ? 11 : 1;
}
