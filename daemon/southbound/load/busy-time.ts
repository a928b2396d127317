import type { ChannelTime, Nl80211 } from '../../linux/nl80211.ts';

/** A radio with nothing to report is asked again after this many samples. It may have joined. */
const RETRY_SAMPLES = 60;

interface Radio {
  readonly last?: ChannelTime;
  readonly skip: number;
}

/** How busy the channel is, from those drivers that count it. The Pi's own does not. */
export class BusyTime {
  private radios = new Map<number, Radio>();

  constructor(private readonly nl80211: Nl80211) {}

  /** The busiest radio's share since the last call, or undefined if none tells. */
  async read(deviceIndexes: readonly number[]): Promise<number | undefined> {
    const radios = new Map<number, Radio>();
    let busiest: number | undefined;
    for (const index of deviceIndexes) {
      const { last, skip } = this.radios.get(index) ?? { skip: 0 };
      if (skip > 0) {
        radios.set(index, { skip: skip - 1 });
        continue;
      }
      // Wired interfaces, and kernels without Wi-Fi, answer with an error.
      const now = await this.nl80211.readChannelTime(index).catch(() => undefined);
      radios.set(index, { last: now, skip: now ? 0 : RETRY_SAMPLES });
      if (!now || !last || now.activeMs <= last.activeMs) continue;
      const fraction = (now.busyMs - last.busyMs) / (now.activeMs - last.activeMs);
      busiest = Math.min(1, Math.max(busiest ?? 0, fraction));
    }
    this.radios = radios;
    return busiest;
  }
}
