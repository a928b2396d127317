/** The experiment of the PD-OLSR paper, one-way links, and a drill, on real daemons and real kernels. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { errorMessage, Failure, runProgram } from '../../daemon/base/failure.ts';
import { DEFAULT_WEB } from '../../daemon/config/config.ts';
import { Lab } from '../lab/lab.ts';
import { offerMap } from '../lab/map-relay.ts';
import { drillSettings, runDrill } from '../lab/rehearsal.ts';
import { lattice } from '../lab/topologies.ts';
import { oneWay, twoWay } from '../lab/topology.ts';
import { startUdp } from '../lab/traffic.ts';
import { waitFor } from '../lab/wait.ts';
import { drawLattice } from './drawing.ts';

const LATTICE = lattice(3);
/** Of the shortest paths from b to r, the only one whose relays are all out of i's range. */
const QUIET_PATH = 'b-f-k-o-r';
const LOADED_KBPS = 100;

/** Prints a line, with the time, whenever it differs from the one before. */
function progress(): (line: string) => void {
  const startMs = performance.now();
  let last = '';
  return (line) => {
    const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
    if (line !== last) console.log(`${seconds.padStart(7)} s  ${line}`);
    last = line;
  };
}

async function draw(lab: Lab): Promise<void> {
  const path = await lab.path('b', 'r', 'udp');
  const loaded = new Set<string>();
  for (const node of lab.nodes) {
    const { local } = await node.query({ command: 'load' });
    if (local && local.sensed.udpKbps >= LOADED_KBPS) loaded.add(node.name);
  }
  console.log(`\n${drawLattice(LATTICE, path, loaded, process.stdout.isTTY)}\n`);
  const legend = loaded.size > 0 ? '; (x) senses the UDP traffic' : '';
  console.log(`    b→r is ${path.join('-')}, as read from the kernels${legend}\n`);
}

async function converge(lab: Lab): Promise<void> {
  console.log(
    `Starting ${lab.nodes.length} manetd daemons, each in a network namespace of its own.`,
  );
  const report = progress();
  await lab.startDaemons(drillSettings(lab));
  await waitFor('all routes', async () => {
    const share = await lab.routedShare();
    report(`${Math.floor(share * 10) * 10}% of all pairs have a route`);
    return share === 1;
  });
  // The first routes come from a part of the topology. A shorter or equal way may yet turn up.
  await waitFor('the whole topology', async () => {
    const views = await Promise.all(lab.nodes.map((node) => node.query({ command: 'topology' })));
    return views.every(({ links }) => links.length === LATTICE.links.length);
  });
  report(`every node knows all ${LATTICE.links.length / 2} links`);
}

async function avoidLoad(lab: Lab): Promise<void> {
  console.log('Starting 1 Mbit/s of real UDP traffic from i to h.');
  const report = progress();
  await startUdp(lab.node('i'), lab.node('h'));
  await waitFor(`the path to move to ${QUIET_PATH}`, async () => {
    const path = (await lab.path('b', 'r', 'udp')).join('-');
    report(`b→r is ${path}`);
    return path === QUIET_PATH;
  });
}

/** Runs a command on b, as if it were typed there. */
async function onB(lab: Lab, program: string, ...args: string[]): Promise<void> {
  const b = lab.node('b');
  const ran = program === 'manetctl' ? b.manetctl(...args) : b.spawn([program, ...args]).ended;
  const { code, stdout, stderr } = await ran;
  console.log(`b$ ${program} ${args.join(' ')}\n${stdout}`);
  if (code !== 0) throw new Error(`${program} failed ${stderr}`.trim());
}

async function explain(lab: Lab): Promise<void> {
  const { address } = lab.node('r');
  await onB(lab, 'manetctl', 'routes', address);
  await onB(lab, 'ping', '-c', '1', '-W', '5', address);
}

async function crossOneWayLinks(lab: Lab): Promise<void> {
  console.log('Second act: s loses its two-way links. It hears only p, and only r hears it.');
  const report = progress();
  await lab.cut([...twoWay('s', 'o'), ...oneWay('s', 'p'), ...oneWay('r', 's')]);
  await waitFor('OLSR to give s up', async () => {
    const tables = await lab.nextHops();
    const stale = [...tables.values()].filter((table) => table.has('s')).length;
    report(`${stale} nodes have an OLSR route to s`);
    return stale === 0 && tables.get('s')?.size === 0;
  });
  console.log('\nC-LBSR takes over, and finds a loop through s.\n');
  const { address } = lab.node('s');
  await onB(lab, 'ping', '-c', '2', '-W', '5', address);
  await onB(lab, 'manetctl', 'routes', address);
}

async function compareProtocols(lab: Lab): Promise<void> {
  const plan = 'scripts/demo/plan.ini';
  console.log('Third act: one command has all the nodes compare two protocols.\n');
  console.log(`${readFileSync(plan, 'utf8')}\nb$ manetctl drill run ${plan}`);
  const status = await runDrill(lab.node('b'), plan, '/run/results');
  if (status !== 0) throw new Error('the drill failed');
  console.log();
}

/** The paper's load is still flowing, and s still has its one-way links. */
async function keepRunning(lab: Lab): Promise<void> {
  const offer = (port: number): Promise<string> => offerMap(lab.sandbox, lab.node('b'), port);
  const url = await offer(DEFAULT_WEB.port).catch(() => offer(0));
  console.log(`The map of b is at ${url} until you press Ctrl-C.`);
  await Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));
}

runProgram('demo', async () => {
  const { map } = new Command('npm run demo --')
    .option('--map', "keep running at the end, and offer the live map on this machine's loopback")
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
    .parse()
    .opts<{ map?: true }>();
  const lab = await Lab.open(LATTICE);
  try {
    await converge(lab);
    await draw(lab);
    await avoidLoad(lab);
    await draw(lab);
    await explain(lab);
    await crossOneWayLinks(lab);
    await compareProtocols(lab);
    if (map) await keepRunning(lab);
  } catch (error) {
    throw new Failure(errorMessage(error));
  } finally {
    await lab.close();
  }
  console.log('Done. The lab is gone, and nothing on this machine was routed differently.');
});
