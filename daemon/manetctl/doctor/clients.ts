import { checkClientPrograms, checkClientRadio } from '../../checks/clients.ts';
import type { Config } from '../../config/config.ts';
import type { Status } from '../../model/control-protocol.ts';
import { type Finding, ok } from '../../model/finding.ts';
import type { RadioDevice } from '../radio/survey.ts';
import { describeClients } from '../status-view.ts';

/** What can be seen without the daemon, and then what the daemon has found. */
export async function checkClients(
  config: Config,
  devices: readonly RadioDevice[],
  status: Partial<Status> | undefined,
): Promise<Finding[]> {
  const { clients } = config;
  const isRadio = devices.some(({ name, wifi }) => wifi && name === clients?.interface);
  const all = [
    ...(clients
      ? [...checkClientPrograms(isRadio), ...(await checkClientRadio(config, devices))]
      : []),
    ...(status?.problems ?? []).filter(({ check }) => check === 'clients'),
  ];
  if (all.length > 0) return [...new Map(all.map((one) => [one.text, one])).values()];
  return status?.clients ? [ok('clients', `served ${describeClients(status.clients)}`)] : [];
}
