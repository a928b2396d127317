import type { MapState } from '../../model/map.ts';

const MAX_LOST = 256;

/** The nodes that have left the map since the page was opened. */
export class LostNodes {
  /** By address, with the name that each had. */
  readonly all = new Map<string, { readonly name: string | undefined; readonly note: string }>();
  private before: MapState | undefined;

  follow(state: MapState): void {
    const { all, before } = this;
    // An on-demand protocol forgets a node that is merely idle.
    const word = state.knowsAll ? 'lost' : 'last seen';
    const note = `${word} ${new Date().toTimeString().slice(0, 5)}`;
    for (const address of before?.nodes ?? []) {
      if (address !== before?.self) all.set(address, { name: before?.names[address], note });
    }
    for (const address of state.nodes) all.delete(address);
    for (const { address } of state.aliases) all.delete(address);
    for (const address of [...all.keys()].slice(0, -MAX_LOST)) all.delete(address);
    this.before = state;
  }
}
