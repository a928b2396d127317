/** What a node offers to the people on the mesh. Both texts come from other nodes, and may be anything. */
export interface Service {
  readonly title: string;
  readonly url: string;
}

export const MAX_SERVICES = 4;
export const MAX_TITLE_BYTES = 100;
export const MAX_URL_BYTES = 150;

/** A line for each: the URL, a space and the title. */
export function encodeServices(services: readonly Service[]): Uint8Array {
  return new TextEncoder().encode(services.map(({ title, url }) => `${url} ${title}`).join('\n'));
}

export function decodeServices(body: Uint8Array): Service[] {
  return new TextDecoder()
    .decode(body)
    .split('\n', MAX_SERVICES)
    .flatMap((line) => {
      const [, url = '', title = ''] = /^(\S+) (.+)$/s.exec(line) ?? [];
      return url && url.length <= MAX_URL_BYTES && title.length <= MAX_TITLE_BYTES
        ? { title, url }
        : [];
    });
}
