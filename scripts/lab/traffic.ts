/** Real traffic between nodes of the lab, from iperf3. */
import type { LabNode } from './node.ts';
import type { LabProcess } from './process.ts';
import { waitFor } from './wait.ts';

/** No flow outlasts this, even if its owner forgets it. */
const MAX_SECONDS = 600;

let nextPort = 5201;

export interface Flow {
  stop(): Promise<void>;
}

/** A constant rate of 200-byte datagrams, as in the papers. */
export function startUdp(from: LabNode, to: LabNode, kbps = 1000): Promise<Flow> {
  return startFlow(from, to, ['--udp', '--length', '200', '--bitrate', `${kbps}K`]);
}

/** The sessions are paced, since a veth pair would otherwise take a whole core. */
export function startTcp(from: LabNode, to: LabNode, sessions = 1): Promise<Flow> {
  return startFlow(from, to, [
    '--parallel',
    `${sessions}`,
    '--length',
    '1000',
    '--bitrate',
    '200K',
  ]);
}

/** What arrived of one burst, which goes as fast as the options let it. */
export async function measureFlow(
  from: LabNode,
  to: LabNode,
  options: readonly string[],
): Promise<{ bytes: number; seconds: number }> {
  const { client: command } = await startServer(to);
  const { end } = JSON.parse(await from.spawn([...command, '--json', ...options]).output()) as {
    end: { sum_received: { bytes: number; seconds: number } };
  };
  return end.sum_received;
}

/** Gives the server, and the command for its one client. */
async function startServer(node: LabNode): Promise<{ server: LabProcess; client: string[] }> {
  const common = ['iperf3', '--port', `${nextPort++}`, '--forceflush', '--interval', '1'];
  const server = node.spawn([...common, '--server', '--one-off']);
  await waitFor('iperf3 to listen', () => server.stdout.includes('listening'));
  return { server, client: [...common, '--client', node.address] };
}

async function startFlow(from: LabNode, to: LabNode, options: string[]): Promise<Flow> {
  const { server, client: command } = await startServer(to);
  const client = from.spawn([...command, '--time', `${MAX_SECONDS}`, ...options]);
  await waitFor('iperf3 to connect', () => client.stdout.includes('connected') || !client.running);
  if (!client.running) await client.output();
  return {
    async stop() {
      await Promise.all([client.stop('SIGKILL'), server.stop('SIGKILL')]);
    },
  };
}
