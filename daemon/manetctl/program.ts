import { Command } from 'commander';
import { version } from '../../package.json';
import { printable } from '../base/failure.ts';
import { DEFAULT_SOCKET } from '../model/control-protocol.ts';
import { checkDestination } from './destination.ts';
import { addDrill } from './drill/command.ts';
import { addHosts, addServices } from './hosts-commands.ts';
import { loadView, neighborsView, topologyView } from './mesh-views.ts';
import { addDoctor, addKeygen, addRadio, addSetup } from './node-commands.ts';
import { pathsView, routesView, routeView } from './route-views.ts';
import { show } from './show.ts';
import { statusView, statusWithCountersView } from './status-view.ts';
import { addRecord, addReport, addTrace, addWatch } from './watch-commands.ts';

export const program = new Command('manetctl')
  .description('Sets up a mesh node, and shows what its manetd knows.')
  .version(`manetctl ${version}`, '-V, --version', 'show the version')
  .option('-s, --socket <path>', "the daemon's control socket", DEFAULT_SOCKET)
  .option('-j, --json', 'print JSON, for programs')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({
    outputError: (text, write) => {
      const message = text
        .replace(/^error: /, '')
        .trim()
        .replaceAll('\n', ' ');
      write(`manetctl: ${printable(message)} (see manetctl --help)\n`);
    },
  })
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));

program
  .command('status')
  .description("the node's health, its protocol and its interfaces")
  .option('--counters', 'add the counters')
  .action(({ counters }: { counters?: true }) =>
    show(program, { command: 'status' }, counters ? statusWithCountersView : statusView),
  );

program
  .command('neighbors')
  .alias('neighbours')
  .description('the nodes in range, and the state of each link')
  .action(() => show(program, { command: 'neighbors' }, neighborsView));

program
  .command('routes')
  .summary('every route, or why one was chosen')
  .description(
    'Lists the routes of each table. Given a destination, it shows every candidate next hop ' +
      'with its load, and why each table chose as it did.',
  )
  .argument('[dest]', "an IPv4 address or prefix, or a node's name", checkDestination)
  .action((destination?: string) =>
    destination === undefined
      ? show(program, { command: 'routes' }, routesView)
      : show(program, { command: 'route', destination }, routeView),
  );

program
  .command('paths')
  .description("PABR's path table, with each path's age, active length and use")
  .action(() => show(program, { command: 'paths' }, pathsView));

program
  .command('topology')
  .description('the links, extra addresses and announced networks of the whole mesh')
  .action(() => show(program, { command: 'topology' }, topologyView));

program
  .command('load')
  .description('the UDP traffic and TCP sessions that each node sends and senses')
  .action(() => show(program, { command: 'load' }, loadView));

addHosts(program);
addServices(program);
addTrace(program);
addWatch(program);
addDrill(program);
addRecord(program);
addReport(program);
addSetup(program);
addDoctor(program);
addKeygen(program);
addRadio(program);
