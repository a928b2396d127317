/** The ns-3 process that holds a lab's taps. ns3/channel.cc reads the lines that are written here. */
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../daemon/base/failure.ts';
import { chunks } from '../../protocols/core/collections.ts';
import type { Lab } from '../lab/lab.ts';
import type { LabProcess } from '../lab/process.ts';
import { CHANNEL, type Field } from './field.ts';

const POLL_MS = 5;
/**
 * Real time waits for nobody, so ns-3 goes before other processes. A kernel with autogroups heeds
 * only the priority of the session, in which it is alone. A larger cache saves time in malloc.
 */
const LAUNCH = `[ ! -e /proc/self/autogroup ] || echo -10 >/proc/self/autogroup
  GLIBC_TUNABLES=glibc.malloc.tcache_count=4096 exec nice -n -10 "$0"`;

const DEFAULTS = {
  'WifiPhy::TxPowerStart': CHANNEL.powerDbm,
  'WifiPhy::TxPowerEnd': CHANNEL.powerDbm,
  'LogDistancePropagationLossModel::Exponent': CHANNEL.lossExponent,
  'LogDistancePropagationLossModel::ReferenceLoss': CHANNEL.lossAt1mDb,
  'NakagamiPropagationLossModel::m0': CHANNEL.nakagamiM,
  'NakagamiPropagationLossModel::m1': CHANNEL.nakagamiM,
  'NakagamiPropagationLossModel::m2': CHANNEL.nakagamiM,
  'ThresholdPreambleDetectionModel::MinimumRssi': CHANNEL.detectionDbm,
  'ThresholdPreambleDetectionModel::Threshold': CHANNEL.detectionSnrDb,
};

/** What the channel did in a span of time. */
export interface Usage {
  readonly seconds: number;
  /** The furthest that the simulation fell behind the clock. */
  readonly lagS: number;
  /** Of one core. */
  readonly cpuPercent: number;
  /** The share of the time that each radio spent sending, in the order of the stations. */
  readonly airPercents: readonly number[];
  readonly frames: number;
}

interface Report {
  readonly atS: number;
  readonly lagS: number;
  readonly cpuS: number;
  readonly radios: readonly { readonly sendingS: number; readonly frames: number }[];
}

export class Channel {
  private readonly commands = new PassThrough();
  private readonly ns3: LabProcess;
  private reportsRead = 0;

  private constructor(
    program: string,
    lab: Lab,
    private readonly field: Field,
  ) {
    this.ns3 = lab.sandbox.spawn(['sh', '-c', LAUNCH, program], this.commands);
  }

  /** The nodes stand at their first waypoints. A `deaf` one is heard, but hears nobody. */
  static async open(program: string, lab: Lab, field: Field, deaf?: string): Promise<Channel> {
    const channel = new Channel(program, lab, field);
    channel.say('seed', field.seed);
    for (const [name, value] of Object.entries(DEFAULTS)) {
      channel.say('default', `ns3::${name}`, value);
    }
    for (const { name, waypoints } of field.stations) {
      const { namespace, radios } = lab.node(name);
      const [{ x, y }] = waypoints;
      channel.say('radio', namespace, radios[0].name, Number(name === deaf), x, y);
    }
    channel.say('run');
    await channel.nextReport();
    return channel;
  }

  /** The waypoints' times count from now. */
  startWalking(): void {
    this.field.stations.forEach(({ waypoints }, radio) => {
      waypoints.forEach((from, index) => {
        const to = waypoints[index + 1] ?? { ...from, atS: Infinity };
        const seconds = to.atS - from.atS;
        const velocity = [(to.x - from.x) / seconds, (to.y - from.y) / seconds];
        this.say('move', radio, from.atS, from.x, from.y, ...velocity);
      });
    });
  }

  async measure(task: () => Promise<unknown>): Promise<Usage> {
    this.say('report');
    const before = await this.nextReport();
    await task();
    this.say('report');
    const after = await this.nextReport();
    const seconds = after.atS - before.atS;
    const framesOf = ({ radios }: Report): number =>
      radios.reduce((sum, { frames }) => sum + frames, 0);
    return {
      seconds,
      lagS: after.lagS,
      cpuPercent: (100 * (after.cpuS - before.cpuS)) / seconds,
      airPercents: after.radios.map(
        ({ sendingS }, index) =>
          (100 * (sendingS - (before.radios[index]?.sendingS ?? NaN))) / seconds,
      ),
      frames: framesOf(after) - framesOf(before),
    };
  }

  private say(...words: (string | number)[]): void {
    this.commands.write(`${words.join(' ')}\n`);
  }

  private async nextReport(): Promise<Report> {
    const lines = (): string[] => this.ns3.stdout.split('\n').slice(0, -1);
    while (lines().length <= this.reportsRead) {
      if (!this.ns3.running) throw new Failure(`ns-3 ended: ${(await this.ns3.ended).stderr}`);
      await sleep(POLL_MS);
    }
    const numbers = lines()[this.reportsRead++]?.split(' ').map(Number) ?? [];
    const [atS = NaN, lagS = NaN, cpuS = NaN, ...rest] = numbers;
    const radios = chunks(rest, 2).map(([sendingS = NaN, frames = NaN]) => ({ sendingS, frames }));
    return { atS, lagS, cpuS, radios };
  }
}
