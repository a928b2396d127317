/** The kinds of value that settings take. */
import {
  type Address,
  isRoutable,
  isUnicast,
  networkOf,
  parseAddress,
  parsePrefix,
  type Prefix,
} from '../../protocols/core/address.ts';
import { MAX_NAME_BYTES } from '../../protocols/layers/directory/parameters.ts';

export interface ValueType<T> {
  /** Completes the sentence "allowed: …". */
  readonly allowed: string;
  /** It may hold a ; or #. In a name one inside a word is kept, and in a path it needs quotes. */
  readonly text?: 'name' | 'path';
  /** How many lines may set it. By default, one. */
  readonly times?: number;
  /** Undefined if the text is not allowed. */
  parse(text: string): T | undefined;
}

export function keyword<const T extends string>(words: readonly T[]): ValueType<T> {
  return {
    allowed: words.join(', '),
    parse: (text) => words.find((word) => word === text.toLowerCase()),
  };
}

export const onOrOff: ValueType<boolean> = {
  allowed: 'on, off',
  parse(text) {
    if (/^(on|yes|true|1)$/i.test(text)) return true;
    return /^(off|no|false|0)$/i.test(text) ? false : undefined;
  },
};

export function integer(min: number, max: number): ValueType<number> {
  return {
    allowed: `a whole number from ${min} to ${max}`,
    parse: (text) => (/^\d+$/.test(text) ? within(Number(text), min, max) : undefined),
  };
}

/** In milliseconds. A bare number is refused, since it could mean either unit. */
export function duration(minMs: number, maxMs: number): ValueType<number> {
  return {
    allowed: `a time from ${minMs}ms to ${maxMs / 1000}s, with its unit`,
    parse(text) {
      const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*(ms|s)$/.exec(text.toLowerCase()) ?? [];
      return within(Number(amount) * (unit === 's' ? 1000 : 1), minMs, maxMs);
    },
  };
}

/** As a share of 1. A bare number is refused, since it could be either. */
export function percentage(min: number, max: number): ValueType<number> {
  return {
    allowed: `a share from ${min}% to ${max}%, with its sign`,
    parse(text) {
      const percent = within(Number(/^(\d+(?:\.\d+)?)\s*%$/.exec(text)?.[1]), min, max);
      return percent === undefined ? undefined : percent / 100;
    },
  };
}

export function listOf<T>(item: ValueType<T>): ValueType<T[]> {
  return {
    allowed: `${item.allowed}, or several different ones with commas between`,
    parse(text) {
      const texts = text.split(',').map((part) => part.trim());
      const items = texts.flatMap((part) => item.parse(part) ?? []);
      return items.length === texts.length && new Set(texts).size === texts.length
        ? items
        : undefined;
    },
  };
}

/** Stricter than Linux, since the name is also written into an nftables rule. */
export const interfaceName: ValueType<string> = {
  allowed: 'an interface name such as wlan0 (up to 15 letters, digits and "_.@+-")',
  parse: (text) => (/^\w[\w.@+-]{0,14}$/.test(text) ? text : undefined),
};

export const network: ValueType<Prefix> = {
  allowed: 'a unicast IPv4 network without host bits, such as 192.168.4.0/24',
  parse(text) {
    const prefix = parsePrefix(text);
    return prefix && networkOf(prefix).address === prefix.address && isRoutable(prefix)
      ? prefix
      : undefined;
  },
};

export const hostAddress: ValueType<Prefix & { readonly hasLength: boolean }> = {
  allowed: 'a unicast IPv4 address such as 10.0.0.7 or 10.0.0.7/16',
  parse(text) {
    const prefix = parsePrefix(text);
    return prefix && isUnicast(prefix.address)
      ? { ...prefix, hasLength: text.includes('/') }
      : undefined;
  },
};

export const address: ValueType<Address> = {
  allowed: 'a unicast IPv4 address such as 9.9.9.9',
  parse(text) {
    const parsed = parseAddress(text);
    return parsed !== undefined && isUnicast(parsed) ? parsed : undefined;
  },
};

export const absolutePath: ValueType<string> = {
  allowed: 'the whole path of a file, such as /etc/manetd/mesh.key',
  text: 'path',
  parse: (text) => (/^\/[^\0\uFFFD]+$/.test(text) ? text : undefined),
};

export function orKeyword<T, const W extends string>(
  type: ValueType<T>,
  words: readonly W[],
): ValueType<T | W> {
  return {
    allowed: [type.allowed, ...words].join(', or '),
    text: type.text,
    parse: (text) => keyword(words).parse(text) ?? type.parse(text),
  };
}

export function orAuto<T>(type: ValueType<T>): ValueType<T | 'auto'> {
  return orKeyword(type, ['auto']);
}

export function orOff<T>(type: ValueType<T>): ValueType<T | 'off'> {
  return orKeyword(type, ['off']);
}

export const absoluteDirectory: ValueType<string> = {
  ...absolutePath,
  allowed: 'the whole path of a directory, such as /var/lib/manetd',
};

export const nodeName = nameOf(MAX_NAME_BYTES);

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export const endpoint: ValueType<Endpoint> = {
  allowed: 'an IPv4 address and a port, such as 127.0.0.1:8698 or 0.0.0.0:8698',
  parse(text) {
    const [, host = '', digits] =
      /^(.+):(\d+)$/.exec(text.replace(/^localhost:/i, '127.0.0.1:')) ?? [];
    const port = within(Number(digits), 1, 65_535);
    return port && parseAddress(host) !== undefined ? { host, port } : undefined;
  },
};

/** In bytes. */
export function size(minKb: number, maxKb: number): ValueType<number> {
  return {
    allowed: `a size from ${minKb}kB to ${maxKb / 1000}MB, with its unit`,
    parse(text) {
      const [, amount, unit = ''] = /^(\d+)\s*([kmg])b$/.exec(text.toLowerCase()) ?? [];
      const bytes = Number(amount) * 1000 ** ('kmg'.indexOf(unit) + 1);
      return within(bytes, minKb * 1000, maxKb * 1000);
    },
  };
}

export function oneOf(numbers: readonly number[], allowed: string): ValueType<number> {
  return { allowed, parse: (text) => numbers.find((number) => String(number) === text) };
}

export const country: ValueType<string> = {
  allowed: "the two letters of the country's ISO 3166 code, such as JP or GB",
  parse: (text) => (/^(?!UK)[A-Z]{2}$/i.test(text) ? text.toUpperCase() : undefined),
};

export const ssid = nameOf(32);

/** U+FFFD is what another encoding's letters become, and nodes would disagree on the name. */
export function nameOf(maxBytes: number): ValueType<string> {
  return {
    allowed: `a name of at most ${maxBytes} bytes, in UTF-8`,
    text: 'name',
    parse: (text) =>
      Buffer.byteLength(text) <= maxBytes && !/[\p{Cc}\uFFFD]/u.test(text) ? text : undefined,
  };
}

export const macAddress: ValueType<string> = {
  allowed: 'a unicast MAC address such as 02:ca:ff:ee:ba:be',
  parse(text) {
    const mac = text.toLowerCase().replaceAll('-', ':');
    const isValid = /^[\da-f][02468ace](:[\da-f]{2}){5}$/.test(mac) && /[^0:]/.test(mac);
    return isValid ? mac : undefined;
  },
};

export const dbm: ValueType<number> = {
  allowed: 'a power from 0dBm to 30dBm',
  parse: (text) => within(Number(/^(\d+)\s*(?:dbm)?$/i.exec(text)?.[1]), 0, 30),
};

/** The kernel has 108 bytes for it, and Node would cut a longer one short without a word. */
export const socketPath: ValueType<string> = {
  allowed: 'a path of at most 107 bytes',
  text: 'path',
  parse: (text) => (Buffer.byteLength(text) <= 107 && !/[\0\uFFFD]/.test(text) ? text : undefined),
};

function within(value: number, min: number, max: number): number | undefined {
  return value >= min && value <= max ? value : undefined;
}
