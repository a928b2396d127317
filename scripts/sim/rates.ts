/** The bit rates of 802.11g, and a small model of how Minstrel chooses among them. */
import type { Random } from '../../protocols/core/random.ts';

export interface Rate {
  readonly mbps: number;
  readonly preambleMs: number;
  /** A frame is decoded if it stays this far above noise and interference. */
  readonly snrDb: number;
}

const dsss = (mbps: number, snrDb: number): Rate => ({ mbps, snrDb, preambleMs: 0.192 });
const ofdm = (mbps: number, snrDb: number): Rate => ({ mbps, snrDb, preambleMs: 0.026 });

export const BASIC_RATE = dsss(1, -3);
const RATES = [
  BASIC_RATE,
  dsss(2, 0),
  ofdm(6, 1.5),
  ofdm(12, 4.5),
  ofdm(18, 7),
  ofdm(24, 10),
  ofdm(36, 13),
  ofdm(54, 18.5),
];

/** The QoS header, LLC and the checksum. */
const MAC_BYTES = 38;
const ACK_BYTES = 14;
const MAX_ACK_MBPS = 24;
const SAMPLED_SHARE = 0.1;
const GAIN = 0.15;
const RANKING_BYTES = 1200;

export function frameMs({ mbps, preambleMs }: Rate, packetBytes: number): number {
  return preambleMs + ((MAC_BYTES + packetBytes) * 8) / 1000 / mbps;
}

export function ackRateOf({ mbps }: Rate): Rate {
  return RATES.findLast((rate) => rate.mbps <= Math.min(mbps, MAX_ACK_MBPS)) ?? BASIC_RATE;
}

export function ackMs(rate: Rate): number {
  const { mbps, preambleMs } = ackRateOf(rate);
  return preambleMs + (ACK_BYTES * 8) / 1000 / mbps;
}

/** For one receiver. It knows nothing at first, and learns only from the frames that are sent. */
export class RateControl {
  private readonly successes = new Map<Rate, number>();

  /** The rate for each try of one frame. The last ones fall back to the surest. */
  chain(random: Random): Rate[] {
    const [best = BASIC_RATE, second = BASIC_RATE] = [...this.successes]
      .filter(([, share]) => share > 0.1)
      .map(([rate, share]) => ({ rate, goodput: share / frameMs(rate, RANKING_BYTES) }))
      .sort((a, b) => b.goodput - a.goodput)
      .map(({ rate }) => rate);
    const sample = random() < SAMPLED_SHARE && RATES[Math.floor(random() * RATES.length)];
    const first = sample && sample.mbps > best.mbps ? sample : best;
    return [first, best, best, second, second, BASIC_RATE, BASIC_RATE];
  }

  record(rate: Rate, wasAcknowledged: boolean): void {
    const outcome = Number(wasAcknowledged);
    const share = this.successes.get(rate) ?? outcome;
    this.successes.set(rate, share + (outcome - share) * GAIN);
  }
}
