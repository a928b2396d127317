/** What a release tells other programs: manetctl's JSON, and the web server's replies. */
import { Lab } from '../lab/lab.ts';
import type { LabNode } from '../lab/node.ts';
import { chain } from '../lab/topologies.ts';
import { waitFor } from '../lab/wait.ts';

export interface Programs {
  readonly manetd: string;
  readonly manetctl: string;
}

const EVERYWHERE = [
  'status',
  'neighbors',
  'routes',
  'routes 10.0.0.3',
  'topology',
  'trace 10.0.0.3',
];
/** Between them, these protocols fill every field. */
const COMMANDS = {
  auto: [...EVERYWHERE, 'load', 'record start 10.0.0.3', 'record mark here', 'record stop'],
  pabr: [...EVERYWHERE, 'paths'],
  'c-lbsr': EVERYWHERE,
};
export const SURVEYED = Object.keys(COMMANDS) as (keyof typeof COMMANDS)[];

const FETCH = `
  const reply = await fetch('http://127.0.0.1:8698' + process.argv[1]);
  const [type, text] = [reply.headers.get('content-type'), await reply.text()];
  console.log(JSON.stringify({ status: reply.status, type, text }));`;

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly text: string;
}

export interface Outputs {
  /** By the arguments of `manetctl --json`. */
  readonly json: Record<string, unknown>;
  /** By path. */
  readonly http: Record<string, Reply>;
}

/** Three nodes in a line, of which the last announces a network. They have routes end to end. */
export function inChain<T>(
  { manetd }: Programs,
  protocol: string,
  task: (lab: Lab) => Promise<T>,
): Promise<T> {
  return Lab.during(chain(3), async (lab) => {
    const olsr = { hello_interval: '250ms', tc_interval: '500ms' };
    for (const node of lab.nodes) {
      const announce = node.name === 'c' ? '192.168.4.0/24' : '';
      node.program = manetd;
      await node.startDaemon({ mesh: { protocol }, olsr: { ...olsr, announce } });
    }
    if (protocol === 'auto') await lab.converge();
    await waitFor('an answer from c', async () => {
      const { code } = await lab.node('a').spawn(['ping', '-c1', '-W1', '10.0.0.3']).ended;
      return code === 0;
    });
    return task(lab);
  });
}

export async function readOutputs(
  { manetctl }: Programs,
  protocol: keyof typeof COMMANDS,
  node: LabNode,
): Promise<Outputs> {
  const outputs: Outputs = { json: {}, http: {} };
  const call = [manetctl, '--socket', node.socket, '--json'];
  for (const command of COMMANDS[protocol]) {
    outputs.json[command] = JSON.parse(await node.spawn([...call, ...command.split(' ')]).output());
  }
  // Its exit code and its wording depend on the machine.
  const doctor = await node.spawn([...call, 'doctor', '--config', node.configFile]).ended;
  outputs.json.doctor = JSON.parse(doctor.stdout, (key, value: unknown) =>
    key === 'text' ? '' : value,
  );

  const watch = node.spawn([...call, 'watch']);
  await waitFor('an event', () => watch.stdout.includes('\n'));
  outputs.json.watch = JSON.parse((await watch.stop()).stdout.split('\n', 1).join());

  for (const path of ['/netjson/graph', '/netjson/routes', '/metrics']) {
    const client = node.spawn([process.execPath, '--input-type=module', '--eval', FETCH, path]);
    outputs.http[path] = JSON.parse(await client.output()) as Reply;
  }
  return outputs;
}
