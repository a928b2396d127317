import { networkInterfaces } from 'node:os';
import { inheritedVariable } from '../../linux/processes.ts';
import { ROUTE_METRIC } from '../../linux/routes.ts';
import { readIfPresent } from '../../linux/sysfs.ts';

/** What the user would lose if the interface left its network. */
export function connectivityThrough(device: string): string[] {
  return [
    ...(carriesLogin(device) ? ['this SSH login'] : []),
    ...(carriesDefaultRoute(device) ? ['the default route'] : []),
  ];
}

function carriesLogin(device: string): boolean {
  const server = inheritedVariable('SSH_CONNECTION')?.split(' ')[2]?.replace(/%.*/, '');
  return networkInterfaces()[device]?.some(({ address }) => address === server) ?? false;
}

function carriesDefaultRoute(device: string): boolean {
  const rowsOf = (file: string): string[][] =>
    (readIfPresent(`/proc/net/${file}`) ?? '').split('\n').map((line) => line.split(/\s+/));
  return (
    rowsOf('route').some(
      ([name, , , , , , metric, mask]) =>
        name === device && mask === '00000000' && Number(metric) !== ROUTE_METRIC,
    ) || rowsOf('ipv6_route').some((row) => row[1] === '00' && row.at(-1) === device)
  );
}
