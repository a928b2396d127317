/**
 * One 802.11g channel that all nodes share: fading, carrier sense, collisions, acknowledgements and
 * retries. It is a coarse copy of the outdoor rig's, and has no ARP.
 */
import { BROADCAST } from '../../protocols/core/address.ts';
import { getOrCreate } from '../../protocols/core/collections.ts';
import { distanceM, type Point, positionAt } from '../experiments/world.ts';
import { CHANNEL, type Field, meanPowerDbm } from '../outdoors/field.ts';
import type { Frame, Medium, Surroundings } from './medium.ts';
import { ackMs, ackRateOf, BASIC_RATE, frameMs, type Rate, RateControl } from './rates.ts';

const linear = (decibels: number): number => 10 ** (decibels / 10);

const NOISE_MW = linear(-94);
const DETECTED_MW = linear(CHANNEL.detectionDbm);
/** A signal that is this strong keeps a radio waiting, even if its preamble was missed. */
const SENSED_MW = linear(-82);
const NEGLIGIBLE_MW = linear(-104);
const SLOT_MS = 0.02;
const SIFS_MS = 0.01;
/** The voice and best-effort classes of EDCA, in slots. */
const ACCESS = {
  control: { idle: 2, window: 4, maxWindow: 8 },
  data: { idle: 3, window: 16, maxWindow: 1024 },
};
const MAX_QUEUED = 500;
const MAX_QUEUED_MS = 500;
const MOVE_MS = 500;

interface Signal {
  readonly powerMw: number;
  readonly endMs: number;
  interferenceMw: number;
}

interface Queued {
  readonly frame: Frame;
  readonly expiresMs: number;
  rates?: Rate[];
  tries: number;
  hasArrived?: boolean;
}

class Radio {
  readonly queues = { control: [] as Queued[], data: [] as Queued[] };
  readonly rateControls = new Map<Radio | undefined, RateControl>();
  meanPowersMw = new Map<Radio, number>();
  signals: Signal[] = [];
  /** The signal that it is decoding. */
  locked: Signal | undefined;
  /** The latest time of use of the channel that it knows of. */
  busy = { fromMs: 0, untilMs: 0 };
  sendsUntilMs = 0;
  isContending = false;

  constructor(readonly name: string) {}

  defer(fromMs: number, untilMs: number): void {
    const { busy } = this;
    if (fromMs >= busy.untilMs) busy.fromMs = fromMs;
    busy.untilMs = Math.max(busy.untilMs, untilMs);
  }
}

export class FadingChannel implements Medium {
  /** The time that all radios together have spent sending. */
  readonly airMs = { control: 0, data: 0 };
  /** Nodes that are heard, and hear nobody. */
  readonly deaf = new Set<string>();
  private readonly radios: Map<string, Radio>;

  constructor(
    private readonly network: Surroundings,
    private readonly field: Field,
  ) {
    this.radios = new Map(field.stations.map(({ name }) => [name, new Radio(name)]));
    this.move();
  }

  send(frame: Frame): void {
    const radio = this.radios.get(frame.sender.name);
    const queue = radio?.queues[classOf(frame)];
    if (!radio || !queue || queue.length >= MAX_QUEUED) return;
    queue.push({ frame, expiresMs: this.network.nowMs + MAX_QUEUED_MS, tries: 0 });
    if (!radio.isContending) this.contend(radio);
  }

  private move(): void {
    const { network, field } = this;
    const places = field.stations.map(({ waypoints }) =>
      positionAt(waypoints, network.nowMs / 1000),
    );
    const radios = [...this.radios.values()];
    const placeOf = (radio: Radio): Point => places[radios.indexOf(radio)] ?? { x: 0, y: 0 };
    for (const radio of radios) {
      const powers = radios
        .filter((other) => other !== radio)
        .map((other) => {
          const powerDbm = meanPowerDbm(distanceM(placeOf(radio), placeOf(other)));
          return [other, linear(powerDbm)] as const;
        });
      radio.meanPowersMw = new Map(powers.filter(([, powerMw]) => powerMw > NEGLIGIBLE_MW));
    }
    if (field.isWalking) network.at(network.nowMs + MOVE_MS, () => this.move());
  }

  private contend(radio: Radio): void {
    const { network } = this;
    const queued = this.headOf(radio);
    radio.isContending = queued !== undefined;
    if (!queued) return;
    const { idle, window, maxWindow } = ACCESS[classOf(queued.frame)];
    const backoff = Math.floor(network.random() * Math.min(window << queued.tries, maxWindow));
    this.countDown(radio, idle, backoff);
  }

  /** The backoff stands still while the channel is busy. Two that end in one slot collide. */
  private countDown(radio: Radio, idleSlots: number, slots: number): void {
    const { network } = this;
    const freeMs = Math.max(network.nowMs, radio.busy.untilMs);
    const startMs = freeMs + SIFS_MS + idleSlots * SLOT_MS;
    network.at(startMs + slots * SLOT_MS, () => {
      const { fromMs, untilMs } = radio.busy;
      const isNoticed = untilMs > freeMs && fromMs < network.nowMs - SLOT_MS / 2;
      const counted = Math.max(0, Math.floor((fromMs - startMs) / SLOT_MS));
      if (isNoticed || radio.sendsUntilMs > network.nowMs) {
        this.countDown(radio, idleSlots, Math.max(0, slots - counted));
      } else {
        this.sendHead(radio);
      }
    });
  }

  private headOf({ queues }: Radio): Queued | undefined {
    for (const queue of [queues.control, queues.data]) {
      while (queue[0]?.tries === 0 && queue[0].expiresMs < this.network.nowMs) queue.shift();
      if (queue[0]) return queue[0];
    }
    return undefined;
  }

  private sendHead(radio: Radio): void {
    const queued = this.headOf(radio);
    if (!queued) {
      radio.isContending = false;
      return;
    }
    const { frame } = queued;
    const finish = (isDone: boolean): void => {
      if (isDone) radio.queues[classOf(frame)].shift();
      this.contend(radio);
    };
    if (frame.to.address !== BROADCAST) {
      this.sendUnicast(radio, queued, finish);
      return;
    }
    this.radiate(radio, frame, BASIC_RATE, frameMs(BASIC_RATE, frame.bytes), 0, (receivers) => {
      for (const { name } of receivers) frame.arrive(this.network.node(name));
      finish(true);
    });
  }

  private sendUnicast(radio: Radio, queued: Queued, finish: (isDone: boolean) => void): void {
    const { network } = this;
    const { frame } = queued;
    const peer = [...radio.meanPowersMw.keys()].find(({ name }) =>
      network.node(name).has(frame.to.address),
    );
    const control = getOrCreate(radio.rateControls, peer, () => new RateControl());
    const rates = (queued.rates ??= control.chain(network.random));
    const rate = rates[queued.tries++] ?? BASIC_RATE;
    const conclude = (wasAcknowledged: boolean): void => {
      control.record(rate, wasAcknowledged);
      finish(wasAcknowledged || queued.tries === rates.length);
    };
    const reservedMs = SIFS_MS + ackMs(rate);
    this.radiate(radio, frame, rate, frameMs(rate, frame.bytes), reservedMs, (receivers) => {
      if (!peer || !receivers.includes(peer)) {
        conclude(false);
        return;
      }
      this.radiate(peer, frame, ackRateOf(rate), ackMs(rate), 0, (all) =>
        conclude(all.includes(radio)),
      );
      if (queued.hasArrived) return;
      queued.hasArrived = true;
      frame.arrive(network.node(peer.name));
    });
  }

  /** Puts a signal on the air. At its end, `done` gets the radios that have decoded it. */
  private radiate(
    sender: Radio,
    frame: Frame,
    rate: Rate,
    durationMs: number,
    reservedMs: number,
    done: (receivers: Radio[]) => void,
  ): void {
    const { network } = this;
    const { nowMs } = network;
    const endMs = nowMs + durationMs;
    this.airMs[classOf(frame)] += durationMs;
    sender.locked = undefined;
    sender.sendsUntilMs = endMs;
    sender.defer(nowMs, endMs + reservedMs);

    const decoding: [Radio, Signal][] = [];
    for (const [radio, meanMw] of sender.meanPowersMw) {
      const signal = { powerMw: meanMw * this.fade(), endMs, interferenceMw: 0 };
      radio.signals = radio.signals.filter((other) => other.endMs > nowMs);
      for (const other of radio.signals) {
        other.interferenceMw += signal.powerMw;
        signal.interferenceMw += other.powerMw;
      }
      radio.signals.push(signal);
      if (this.deaf.has(radio.name)) continue;
      const isFree = radio.sendsUntilMs <= nowMs && (radio.locked?.endMs ?? 0) <= nowMs;
      if (isFree && signal.powerMw >= DETECTED_MW && clears(signal, CHANNEL.detectionSnrDb)) {
        radio.locked = signal;
        radio.defer(nowMs, endMs + reservedMs);
        decoding.push([radio, signal]);
      } else if (signal.powerMw >= SENSED_MW) {
        radio.defer(nowMs, endMs);
      }
    }
    network.at(endMs, () => {
      const decoded = decoding.filter(
        ([radio, signal]) => radio.locked === signal && clears(signal, rate.snrDb),
      );
      done(decoded.map(([radio]) => radio));
    });
  }

  /** Nakagami's gain in power is the mean of m exponential draws. */
  private fade(): number {
    let product = 1;
    for (let draw = 0; draw < CHANNEL.nakagamiM; draw++) product *= 1 - this.network.random();
    return -Math.log(product) / CHANNEL.nakagamiM;
  }
}

function classOf({ isControl }: Frame): keyof typeof ACCESS {
  return isControl ? 'control' : 'data';
}

function clears({ powerMw, interferenceMw }: Signal, snrDb: number): boolean {
  return powerMw >= (NOISE_MW + interferenceMw) * linear(snrDb);
}
