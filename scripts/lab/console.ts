/** The commands of the interactive lab. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatTable } from '../../daemon/manetctl/table.ts';
import type { Lab } from './lab.ts';
import { offerMap } from './map-relay.ts';
import { type DaemonSettings, MANETCTL } from './node.ts';
import type { Outcome } from './process.ts';
import { oneWay, twoWay } from './topology.ts';
import { type Flow, startTcp, startUdp } from './traffic.ts';

const COMMAND_TIMEOUT_SECONDS = 60;
/** A name with a space goes in double quotes. */
const WORD = /"[^"]*"(?!\S)|\S+/g;

interface ConsoleCommand {
  readonly usage: string;
  readonly help: string;
  run(...args: string[]): Promise<unknown> | string;
}

export class LabConsole {
  private readonly flows: Flow[] = [];

  private readonly commands: ConsoleCommand[] = [
    {
      usage: 'nodes',
      help: 'list the nodes and their addresses',
      run: () => formatTable(this.lab.nodes.map(({ name, address }) => [name, address])),
    },
    {
      usage: 'path A B',
      help: 'show the UDP and TCP paths that the kernels give',
      run: async (a, b) => {
        const show = async (traffic: 'udp' | 'tcp'): Promise<string> => {
          const path = await this.lab.path(a, b, traffic);
          return `${traffic}: ${path.join('-')}${path.at(-1) === b ? '' : ' (goes no further)'}`;
        };
        return `${await show('udp')}\n${await show('tcp')}`;
      },
    },
    {
      usage: 'ctl A ARGS...',
      help: "run manetctl on A; a node's name stands for its address",
      run: (a, ...args) => this.runOn(a, [MANETCTL, '--socket', this.lab.node(a).socket, ...args]),
    },
    {
      usage: 'run A COMMAND...',
      help: `run a program on A, likewise, for up to ${COMMAND_TIMEOUT_SECONDS} s`,
      run: (a, ...command) => this.runOn(a, command),
    },
    {
      usage: 'map A [PORT]',
      help: "offer A's map on this machine's loopback",
      run: async (a, port = '0') =>
        offerMap(this.lab.sandbox, this.lab.node(a), numberIn(port, 0, 65_535)),
    },
    {
      usage: 'log A',
      help: "show A's log",
      run: (a) => this.lab.node(a).daemon?.stdout.trim() ?? '',
    },
    { usage: 'cut A B', help: 'cut the link both ways', run: (a, b) => this.lab.cut(twoWay(a, b)) },
    { usage: 'mute A B', help: 'make B deaf to A', run: (a, b) => this.lab.cut(oneWay(a, b)) },
    {
      usage: 'link A B [LOSS]',
      help: 'make or restore a two-way link, with a loss from 0 to 1',
      run: (a, b, loss = '0') => this.lab.connect(twoWay(a, b, { loss: numberIn(loss, 0, 1) })),
    },
    {
      usage: 'udp A B [KBITS]',
      help: 'start a UDP flow (default 1000 kbit/s)',
      run: async (a, b, kbps = '1000') =>
        this.flows.push(await startUdp(this.lab.node(a), this.lab.node(b), numberIn(kbps, 1, 1e5))),
    },
    {
      usage: 'tcp A B [SESSIONS]',
      help: 'start TCP sessions (default 1)',
      run: async (a, b, count = '1') =>
        this.flows.push(
          await startTcp(this.lab.node(a), this.lab.node(b), numberIn(count, 1, 100)),
        ),
    },
    {
      usage: 'quiet',
      help: 'stop all flows',
      run: () => Promise.all(this.flows.splice(0).map((flow) => flow.stop())),
    },
    { usage: 'stop A', help: "stop A's daemon", run: async (a) => this.lab.node(a).daemon?.stop() },
    {
      usage: 'start A',
      help: 'start it again',
      run: (a) => this.lab.node(a).startDaemon(this.settings),
    },
    {
      usage: 'converge',
      help: 'wait until every node has a route to every other',
      run: () => this.lab.converge(),
    },
    {
      usage: 'sleep SECONDS',
      help: 'wait',
      run: (seconds) => sleep(1000 * numberIn(seconds, 0, 3600)),
    },
    {
      usage: 'help',
      help: 'show this; Ctrl-D ends the lab',
      run: () => formatTable(this.commands.map(({ usage, help }) => [usage, help])),
    },
  ];

  constructor(
    private readonly lab: Lab,
    private readonly settings: DaemonSettings,
  ) {}

  /** Returns what there is to show. */
  async execute(line: string): Promise<string> {
    const [name = '', ...args] = (line.match(WORD) ?? []).map((word) =>
      word.replace(/^"(.*)"$/, '$1'),
    );
    if (name === '' || name.startsWith('#')) return '';
    const command = this.commands.find(({ usage }) => usage.split(' ')[0] === name);
    if (!command) throw new Error(`unknown command "${name}"; try "help"`);

    const parameters = command.usage.split(' ').slice(1);
    const required = parameters.filter((parameter) => !parameter.startsWith('[')).length;
    const most = command.usage.endsWith('...') ? Infinity : parameters.length;
    if (args.length < required || args.length > most) throw new Error(`usage: ${command.usage}`);
    const result = await command.run(...args);
    return typeof result === 'string' ? result : '';
  }

  private async runOn(node: string, words: string[]): Promise<string> {
    const resolved = words.map(
      (word) => this.lab.nodes.find(({ name }) => name === word)?.address ?? word,
    );
    const command = ['timeout', String(COMMAND_TIMEOUT_SECONDS), ...resolved];
    const { stdout, stderr }: Outcome = await this.lab.node(node).spawn(command).ended;
    return (stdout + stderr).trimEnd();
  }
}

function numberIn(text: string, min: number, max: number): number {
  const value = Number(text);
  if (!(value >= min && value <= max))
    throw new Error(`"${text}" is not a number from ${min} to ${max}`);
  return value;
}
