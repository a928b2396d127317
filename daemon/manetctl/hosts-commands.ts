/** The commands that show the mesh's names and services. */
import { type Command, Option } from 'commander';
import { query } from './client.ts';
import { formatHosts, rewriteHostsFile } from './hosts-file.ts';
import { type GlobalOptions, show } from './show.ts';
import { formatTable } from './table.ts';

export function addHosts(program: Command): void {
  program
    .command('hosts')
    .summary("the nodes' names under .mesh, as lines of a hosts file")
    .description(
      'Prints a line for each node that has given its name. Under systemd, the same lines are kept in /etc/hosts.',
    )
    .option('--write <file>', 'keep them, marked, in this hosts file')
    .addOption(new Option('--erase <file>', 'take the marked lines out again').conflicts('write'))
    .action(async ({ write, erase }: { write?: string; erase?: string }) => {
      const { socket } = program.opts<GlobalOptions>();
      if (erase !== undefined) rewriteHostsFile(erase, []);
      else if (write !== undefined)
        rewriteHostsFile(write, (await query(socket, { command: 'hosts' })).hosts);
      else await show(program, { command: 'hosts' }, ({ hosts }) => formatHosts(hosts).join('\n'));
    });
}

export function addServices(program: Command): void {
  program
    .command('services')
    .description('what the nodes offer on the start page')
    .action(() =>
      show(program, { command: 'services' }, ({ services, names }) =>
        services.length === 0
          ? 'No node offers a service.'
          : formatTable([
              ['NODE', 'TITLE', 'URL'],
              ...services.map(({ node, title, url }) => [
                `${node}${names[node] === undefined ? '' : ` (${names[node]})`}`,
                title,
                url,
              ]),
            ]),
      ),
    );
}
