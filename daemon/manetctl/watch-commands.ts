/** The commands for following a mesh as it runs, and for taking the results home. */
import type { Command } from 'commander';
import { Failure, printable, UsageError } from '../base/failure.ts';
import { TokenFile } from '../config/token-file.ts';
import { MAX_MARK_CHARS, type Request } from '../model/control-protocol.ts';
import type { Outage } from '../model/report.ts';
import { query, watch } from './client.ts';
import { checkDestination } from './destination.ts';
import { eventView, recordingView, traceView } from './watch-views.ts';
import { formatJson, type GlobalOptions, show } from './show.ts';

type RecordRequest =
  Extract<Request, { command: `record-${string}` }> | { command: 'record-status' };

export function addTrace(program: Command): void {
  program
    .command('trace')
    .summary('the UDP and TCP paths to a node, hop by hop')
    .description(
      'Follows the UDP and TCP paths with probes, and says why this node chose each. ' +
        'It exits with 1 if the destination does not answer.',
    )
    .argument('<dest>', "an IPv4 address or a node's name", checkDestination)
    .action(async (destination: string) => {
      const { socket, json } = program.opts<GlobalOptions>();
      const trace = await query(socket, { command: 'trace', destination });
      console.log(json ? formatJson(trace, 2) : traceView(trace));
      if (!trace.udp.arrived || !trace.tcp.arrived) process.exitCode = 1;
    });
}

export function addWatch(program: Command): void {
  program
    .command('watch')
    .description('each change of a neighbour or a route as it happens, until Ctrl-C')
    .action(async () => {
      const { socket, json } = program.opts<GlobalOptions>();
      // As after "| head".
      process.stdout.on('error', () => process.exit(0));
      await watch(socket, (event) => console.log(json ? formatJson(event) : eventView(event)));
    });
}

export function addRecord(program: Command): void {
  program
    .command('record')
    .summary('record links, routes, load, loss and delay')
    .description(
      '"start" begins a recording, and pings the nodes that are named, or else the nearest 32. ' +
        '"mark" begins a phase with the text that follows. It goes on after a restart, until "stop".',
    )
    .addArgument(program.createArgument('<action>').choices(['start', 'stop', 'mark', 'status']))
    .argument('[words...]', 'the nodes to ping, or the text of a mark')
    .action(async (action: string, words: string[]) => {
      const token = new TokenFile(program.opts<GlobalOptions>().socket).read();
      await show(program, recordRequest(action, words, token), recordingView);
    });
}

function recordRequest(action: string, words: string[], token: string): RecordRequest {
  const text = words.join(' ');
  if (action === 'start') return { command: 'record-start', token, nodes: words };
  if (action === 'mark') {
    if (text.trim() && text.length <= MAX_MARK_CHARS)
      return { command: 'record-mark', token, text };
    throw new UsageError(`a mark needs a text of 1 to ${MAX_MARK_CHARS} characters`);
  }
  if (words.length > 0) throw new UsageError(`"record ${action}" takes no more arguments`);
  return action === 'stop' ? { command: 'record-stop', token } : { command: 'record-status' };
}

export function addReport(program: Command): void {
  program
    .command('report')
    .summary('merge recordings into a page and CSV files')
    .description(
      "Puts the nodes' recordings on one clock, and writes one HTML page that needs no network, " +
        'with CSV files beside it. It needs no daemon. Damaged lines are reported and left out.',
    )
    .argument('<files...>', 'recordings, or directories that hold them')
    .option('-o, --output <file>', 'the page; the CSV files take its name', 'report.html')
    .action(async (recordings: string[], { output }: { output: string }) => {
      const { makeTables, writePage } = await import('./report/report.ts');
      const { json } = program.opts<GlobalOptions>();
      const outages: Outage[] = [];
      const reader = json && { outage: (outage: Outage) => void outages.push(outage) };
      const { files, drill, problems } = makeTables(recordings, output, reader);
      for (const problem of problems) console.error(`manetctl: ${printable(problem)}`);
      if (!drill) throw new Failure('there is no recording to report on');
      writePage(output, drill);
      const { startTime, durationS, names, runs, phases, flows } = drill;
      const summary = {
        files,
        startTime,
        durationS,
        names,
        runs,
        phases,
        flows,
        outages,
        problems,
      };
      console.log(json ? formatJson(summary, 2) : `Wrote ${printable(files.join(', '))}.`);
    });
}
