import type { Address } from '../../../protocols/core/address.ts';
import {
  type Event,
  FEEDBACK_INTERVAL_MS,
  USE_INTERVAL_MS,
} from '../../../protocols/core/engine.ts';
import type { Nl80211, Station } from '../../linux/nl80211.ts';

/** A radio with nothing to report is asked again after this time. It may have joined a cell. */
const REST_MS = 60_000;
/** Counts from before a pause in the traffic say nothing about the link as it is now. */
const STALE_MS = 2000;
const MAX_REPORTS = 8;
const RATE_INTERVAL_MS = 1000;
/**
 * The Pi's own. In an ad-hoc cell it ignores which station it is asked about, and gives the
 * interface's rate and counts (`brcmf_cfg80211_get_station_ibss`).
 */
const DRIVERS_WITH_TOTALS = ['brcmfmac'];

interface Sources {
  readonly nl80211: Pick<Nl80211, 'readStations'>;
  driverOf(device: string): string | undefined;
  addressesAt(device: string, mac: string): Address[];
}

interface Sample extends Station {
  readonly rateReportedMs: number;
  /** Frames were queued since the sample before, and none has failed so far. */
  readonly hasSent: boolean;
}

interface Device {
  readonly name: string;
  readonly index: number;
}

interface Radio {
  /** By MAC address. */
  readonly stations: ReadonlyMap<string, Sample>;
  readonly askedMs: number;
  readonly nextMs: number;
}

/** Reports the fate of frames, and bit rates, where a Wi-Fi driver keeps them for each neighbour. */
export class DriverFeedback {
  private readonly radios = new Map<string, Radio>();
  /** Some drivers count every frame as acknowledged, so successes count only after a first failure. */
  private readonly hasShownFailure = new Set<string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly sources: Sources,
    private readonly emit: (event: Event) => void,
  ) {}

  /** A packet has gone out. The drivers are asked until the next would be reported. */
  follow(devices: readonly Device[], untilMs = performance.now() + USE_INTERVAL_MS): void {
    const nowMs = performance.now();
    const isTelling = ({ name }: Device): boolean =>
      (this.radios.get(name)?.stations.size ?? 0) > 0;
    clearTimeout(this.timer);
    if (nowMs < untilMs && devices.some(isTelling)) {
      this.timer = setTimeout(() => this.follow(devices, untilMs), FEEDBACK_INTERVAL_MS);
    }
    for (const device of devices) void this.poll(device, nowMs);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** Call it as often as you like. */
  async poll({ name, index }: Device, nowMs: number): Promise<void> {
    const before = this.radios.get(name);
    if (before && nowMs < before.nextMs) return;
    this.radios.set(name, {
      stations: before?.stations ?? new Map(),
      askedMs: nowMs,
      nextMs: nowMs + REST_MS,
    });

    const recent = before && nowMs - before.askedMs <= STALE_MS ? before.stations : undefined;
    if (!recent && DRIVERS_WITH_TOTALS.includes(this.sources.driverOf(name) ?? '')) return;
    // Wired interfaces, and kernels without Wi-Fi, answer with an error.
    const found = await this.sources.nl80211.readStations(index).catch(() => undefined);
    const isTelling = found && found.size > 0 && !areTotals([...found.values()]);
    const stations = new Map<string, Sample>();
    // A timer may fire a little early.
    const waitMs = isTelling ? 0.9 * FEEDBACK_INTERVAL_MS : REST_MS;
    this.radios.set(name, { stations, askedMs: nowMs, nextMs: nowMs + waitMs });
    if (!isTelling) return;

    if ([...found.values()].some(({ txFailed }) => txFailed)) this.hasShownFailure.add(name);
    for (const [mac, station] of found) {
      const last = recent?.get(mac) ?? { ...station, rateReportedMs: -Infinity, hasSent: false };
      const lost = Math.min(growth(last.txFailed, station.txFailed), MAX_REPORTS);
      // The driver adjusts a station's rate only as it sends there.
      const isFresh = growth(last.txPackets, station.txPackets) > 0;
      const isDue = nowMs - last.rateReportedMs >= RATE_INTERVAL_MS;
      const kbps = isFresh && isDue ? station.txKbps : undefined;
      const rateReportedMs = kbps ? nowMs : last.rateReportedMs;
      stations.set(mac, { ...station, rateReportedMs, hasSent: isFresh && lost <= 0 });
      // A frame is counted when it is queued, and so may still fail until the next sample.
      const isAcked = last.hasSent && lost <= 0 && this.hasShownFailure.has(name);
      if (lost > 0 || isAcked || kbps) this.report(name, mac, { lost, isAcked, kbps });
    }
  }

  private report(
    device: string,
    mac: string,
    { lost, isAcked, kbps }: { lost: number; isAcked: boolean; kbps: number | undefined },
  ): void {
    for (const address of this.sources.addressesAt(device, mac)) {
      const nextHop = { interface: device, address };
      for (let frame = 0; frame < lost; frame++) this.emit({ type: 'frame-lost', nextHop });
      if (isAcked) this.emit({ type: 'frame-acked', nextHop });
      if (kbps) this.emit({ type: 'bit-rate', nextHop, kbps });
    }
  }
}

function growth(before: number | undefined, now: number | undefined): number {
  return before === undefined || now === undefined ? 0 : now - before;
}

/** Drivers that we do not know by name may also give every neighbour the interface's counts. */
function areTotals([first, ...others]: readonly Station[]): boolean {
  if (!first?.txFailed || others.length === 0) return false;
  return others.every(
    ({ txFailed, txPackets }) => txFailed === first.txFailed && txPackets === first.txPackets,
  );
}
