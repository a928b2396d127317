/** Names come from other nodes. They may be any text, and two nodes may have the same. */

/** By address. */
export type Names = Readonly<Record<string, string>>;

/** A node in the DNS, under `.mesh`. */
export interface Host {
  readonly address: string;
  /** In ASCII, and no other node's. */
  readonly hostName: string;
  readonly aliases: string[];
}

/** A word of its own, and not a part of a path, a URL or a prefix. Safari 16 cannot look behind. */
const ADDRESS = /(^|[\s(])(\d+\.\d+\.\d+\.\d+)(?=[.,;:)]*(?:\s|$)|'s\b)/g;

export function namesOf(records: readonly { address: string; name: string }[] = []): Names {
  return Object.fromEntries(
    records.flatMap(({ address, name }) => (name ? [[address, name]] : [])),
  );
}

export function replaceAddresses(text: string, nameOf: (address: string) => string): string {
  return text.replace(ADDRESS, (_, before: string, address: string) => before + nameOf(address));
}

/** Adds its name to each address in the text. */
export function withNames(text: string, names: Names): string {
  return replaceAddresses(text, (address) => {
    const name = names[address];
    return name === undefined ? address : `${address} (${name})`;
  });
}

/** For where there is room for one word: the name, with as much as makes it unique. */
export function shortNames(addresses: readonly string[], names: Names): Map<string, string> {
  const uses = new Map<string | undefined, number>();
  for (const address of addresses) uses.set(names[address], (uses.get(names[address]) ?? 0) + 1);
  return new Map(
    addresses.map((address) => {
      const name = names[address];
      if (name === undefined) return [address, address];
      return [address, uses.get(name) === 1 ? name : `${name} ${address}`];
    }),
  );
}

/** "Shelter North" gives shelter-north. Letters of any script stay. */
export function labelOf(name: string): string {
  // Unicode's tables cost memory, and most names do not need them.
  const words = /^[ -~]*$/.test(name)
    ? name.toLowerCase().match(/[a-z\d]+/g)
    : name.normalize('NFKC').toLowerCase().match(new RegExp('[\\p{L}\\p{M}\\p{Nd}]+', 'gu'));
  return words?.join('-') ?? '';
}

/** Whether people who type this mean a node of that name. They may type it as its host name. */
export function isCalled(name: string, typed: string): boolean {
  if (name.toLowerCase() === typed.toLowerCase()) return true;
  return labelOf(name) !== '' && labelOf(name) === typed.toLowerCase().replace(/\.mesh\.?$/, '');
}
