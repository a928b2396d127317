/** Names come from other nodes. They may be any text, and two nodes may have the same. */

/** By address. */
export type Names = Readonly<Record<string, string>>;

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
