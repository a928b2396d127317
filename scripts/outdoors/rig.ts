import { Lab } from '../lab/lab.ts';
import { median } from '../statistics.ts';
import { Channel } from './channel.ts';
import { type Field, type Pair, TRIAL } from './field.ts';
import type { Programs } from './programs.ts';
import { TAPS } from './taps.ts';

export interface Call {
  readonly pair: Pair;
  readonly answeredPercent: number;
  readonly medianRttMs: number | null;
  /** How many of each second's pings were answered. */
  readonly bySecond: readonly number[];
}

export interface Transfer {
  readonly pair: Pair;
  readonly mbps: number;
}

/** A lab whose nodes share a fading channel. */
export class Rig {
  private constructor(
    private readonly programs: Programs,
    readonly field: Field,
    readonly lab: Lab,
    readonly channel: Channel,
  ) {}

  /** No daemon runs yet. Closing the lab ends everything. */
  static async open(programs: Programs, field: Field, deaf?: string): Promise<Rig> {
    const lab = await Lab.open({ nodes: field.stations.map(({ name }) => name), links: [] }, TAPS);
    try {
      return new Rig(programs, field, lab, await Channel.open(programs.channel, lab, field, deaf));
    } catch (error) {
      await lab.close();
      throw error;
    }
  }

  /** Takes a second longer, to wait for the last answers. */
  async call(pair: Pair, seconds: number): Promise<Call> {
    const { perSecond, bytes } = TRIAL.calls;
    const count = seconds * perSecond;
    const ends = [this.lab.node(pair[0]).namespace, this.lab.node(pair[1]).address];
    const output = await this.run(this.programs.call, ...ends, count, perSecond, bytes);
    const answers = [...output.matchAll(/^(\d+) (.+)$/gm)].map(([, number, rttMs]) => ({
      second: Math.floor(Number(number) / perSecond),
      rttMs: Number(rttMs),
    }));
    return {
      pair,
      answeredPercent: (100 * answers.length) / count,
      medianRttMs: answers.length > 0 ? median(answers.map(({ rttMs }) => rttMs)) : null,
      bySecond: Array.from(
        { length: seconds },
        (_, index) => answers.filter(({ second }) => second === index).length,
      ),
    };
  }

  /** The time includes connecting. */
  async transfer(pair: Pair, seconds: number): Promise<Transfer> {
    const [from, to] = [this.lab.node(pair[0]), this.lab.node(pair[1])];
    const ends = [from.namespace, to.namespace, to.address];
    const bytes = await this.run(this.programs.transfer, ...ends, seconds, TRIAL.tcp.capMbps);
    return { pair, mbps: (Number(bytes) * 8) / 1e6 / seconds };
  }

  private run(...command: (string | number)[]): Promise<string> {
    return this.lab.sandbox.spawn(command.map(String)).output();
  }
}
