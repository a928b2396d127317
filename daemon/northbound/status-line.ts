import { count } from '../base/plural.ts';
import type { DaemonView } from './daemon-view.ts';

/** What `systemctl status` shows. */
export function statusLine({ protocol, reports, interfaces }: DaemonView): string {
  const { address, neighbors, routes } = reports.summary();
  const waiting = interfaces.status.filter(({ state }) => state !== 'up');
  return [
    `${protocol}${address === null ? '' : ` at ${address}`}: ` +
      `${count(neighbors, 'neighbour')}, ${count(routes, 'route')}`,
    ...waiting.map(({ name, state }) => `waiting for ${name} (${state})`),
  ].join('; ');
}
