import type { Address } from '../core/address.ts';
import type { Random } from '../core/random.ts';
import { nextSequence, randomSequence } from '../core/sequence.ts';
import { TokenBucket } from '../core/token-bucket.ts';
import { Cadence } from './cadence.ts';
import type { Composer } from './composer.ts';
import type { LoadSet } from './load/load-set.ts';
import {
  helloValidityMs,
  HOLD_INTERVALS,
  maxJitterMs,
  type OlsrParameters,
  PROMPT_MS,
  SUSPICION_MS,
  tcIntervalMs,
} from './parameters.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { Synchroniser } from './sync/synchroniser.ts';
import type { Transmitter } from './transmitter.ts';
import { isRestart, sequenceLead } from './wire/numbers.ts';
import { ansnOf, type Body, MAX_TTL } from './wire/packet.ts';

/** A starting node meets its neighbours in this time, and a TC before that would list too few. */
const FIRST_TC_MS = 400;

/** Decides when HELLO, TC, MID, HNA and LOAD go out. */
export class Advertiser {
  private readonly hello: Cadence;
  private readonly tc: Cadence;
  private readonly alarms: TokenBucket;
  private loadDueMs = Infinity;
  private firstTcMs = -Infinity;
  private lastTcMs = -Infinity;
  /** The TCs in a row that have said nothing new. */
  private quietTcs = 0;
  private ansn: number;
  /** Until then, some node may still hold links that we advertised. */
  private advertisedUntilMs = -Infinity;
  /** Until then, some node may still hold networks that we used to announce. */
  private withdrawUntilMs = -Infinity;
  private seenVersion = 0;
  private readonly suspects = new Set<Address>();

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly state: Repositories,
    private readonly composer: Composer,
    private readonly transmitter: Transmitter,
    private readonly loads: LoadSet | undefined,
    /** Undefined under the RFC's timers. */
    private readonly sync: Synchroniser | undefined,
    private readonly random: Random,
  ) {
    this.hello = new Cadence(new TokenBucket(4000 / parameters.helloIntervalMs, 8));
    this.tc = new Cadence(new TokenBucket(5000 / parameters.tcIntervalMs, 3));
    this.alarms = new TokenBucket(1, 3);
    this.ansn = randomSequence(random);
  }

  get deadlineMs(): number {
    return Math.min(this.hello.deadlineMs, this.tc.deadlineMs, this.loadDueMs);
  }

  /** An interface has come up. */
  start(nowMs: number): void {
    const tcDueMs = nowMs + this.parameters.tcIntervalMs - this.jitterMs();
    this.hello.sendBy(this.sync ? this.soon(nowMs) : nowMs + this.jitterMs());
    this.tc.sendBy(tcDueMs);
    this.firstTcMs = nowMs + FIRST_TC_MS;
    this.withdrawOldNetworks(nowMs);
    if (this.loads?.flooded) this.loadDueMs = Math.min(this.loadDueMs, tcDueMs);
  }

  /** Others may hold networks that we no longer announce. Under the RFC's timers those expire. */
  withdrawOldNetworks(nowMs: number): void {
    if (!this.sync) return;
    this.withdrawUntilMs = nowMs + HOLD_INTERVALS * tcIntervalMs(this.parameters, Infinity);
  }

  /** RFC 3626 §9.3: after a link failure, a TC should not wait out its interval. */
  hastenTc(nowMs: number): void {
    if (!this.sync) this.tc.sendBy(nowMs + this.jitterMs());
  }

  /** A new neighbour needs a few of our packets to judge the link by. */
  greet(nowMs: number): void {
    if (this.sync && !this.state.unrest.isHigh) this.hello.repeat(this.soon(nowMs));
  }

  /** A node has joined somewhere. If it is an olsrd, nobody will tell it what it has missed. */
  welcome(nowMs: number): void {
    this.tc.sendBy(nowMs + this.parameters.tcIntervalMs * (1 - this.random() / 2));
  }

  /** A link has failed. That does not queue behind lesser news. */
  raiseAlarm(suspect: Address, nowMs: number): void {
    this.suspects.add(suspect);
    if (!this.alarms.take(nowMs)) return;
    this.hello.sendBy(nowMs);
    this.tc.sendBy(nowMs);
  }

  /** The mesh still holds a TC of ours from before a restart. Ours must look newer. */
  outbid(ansn: number, sequence: number, nowMs: number): void {
    // One of this run's own TCs may be replayed to us too.
    if (isRestart(ansn, this.ansn)) this.composer.continueFrom(sequence);
    if (sequenceLead(ansn, this.ansn) <= 0) return;
    this.ansn = ansn;
    this.tc.repeat(this.soon(nowMs));
  }

  advertise(nowMs: number): void {
    const { state, hello, tc } = this;
    if (this.sync && this.seenVersion !== state.advertisedVersion) {
      this.seenVersion = state.advertisedVersion;
      if (!state.unrest.isHigh) hello.review(this.soon(nowMs));
      // After the HELLO, which tells the MPRs to relay it.
      const earlyMs = Math.max(this.soon(nowMs) + 2 * PROMPT_MS, this.firstTcMs);
      const calmMs = state.unrest.isHigh ? this.lastTcMs + this.parameters.tcIntervalMs : 0;
      tc.review(Math.max(earlyMs, calmMs));
    }
    if (nowMs < this.deadlineMs) return;
    if (state.mainAddress === undefined) {
      hello.stop();
      tc.stop();
      this.loadDueMs = Infinity;
      return;
    }
    if (nowMs >= hello.deadlineMs) this.sendHellos(nowMs);
    if (nowMs >= tc.deadlineMs) this.sendTcs(nowMs);
    if (nowMs >= this.loadDueMs) this.floodLoad(nowMs);
  }

  private sendHellos(nowMs: number): void {
    const { parameters, composer, loads, sync } = this;
    const interfaces = [...this.state.interfaces.values()];
    const hellos = interfaces.map((local) => composer.hellos(local));
    if (!this.hello.judge(JSON.stringify(hellos), nowMs)) return;
    this.hello.periodicMs = nowMs + parameters.helloIntervalMs - this.jitterMs();

    const riders: Body[] = [];
    if (loads) riders.push(loads.advertisement(composer.room));
    if (sync) riders.push({ kind: 'digest', hash: sync.archive.digest });
    interfaces.forEach(({ name }, index) => {
      const bodies = [...(hellos[index] ?? []), ...riders];
      this.transmitter.send(
        name,
        composer.originate(bodies, 1, helloValidityMs(parameters)),
        nowMs,
      );
    });
  }

  private sendTcs(nowMs: number): void {
    const { parameters, composer, sync, suspects } = this;
    const links = composer.advertisedLinks();
    const associations = composer.associations();
    const said = [
      this.state.mainAddress,
      links.map(({ neighbor, quality }) => [neighbor, quality]),
    ];
    const reason = this.tc.judge(JSON.stringify([said, associations]), nowMs);
    if (!reason) return;

    this.lastTcMs = nowMs;
    const { intervalMs, validityMs } = this.nextInterval(reason === 'changed');
    this.tc.periodicMs = nowMs + intervalMs * (1 - this.jitterMs() / parameters.tcIntervalMs);
    // A neighbour that missed a mere refresh must be able to tell.
    if (sync || reason === 'changed') this.ansn = nextSequence(this.ansn);

    // RFC 3626 §9.3: an empty set is advertised only until the last full one has expired.
    if (links.length > 0)
      this.advertisedUntilMs = Math.max(this.advertisedUntilMs, nowMs + validityMs);
    const tcs = sync || nowMs < this.advertisedUntilMs ? composer.tcs(links, this.ansn) : [];
    const withdrawal: Body[] = nowMs < this.withdrawUntilMs ? [{ kind: 'hna', networks: [] }] : [];
    const bodies = [...tcs, ...withdrawal, ...associations];
    const bundle = composer.originate(bodies, MAX_TTL, validityMs);
    sync?.expectChange(nowMs);
    bundle.forEach((message, index) => sync?.archive.store(message, ansnOf(bodies[index]), nowMs));

    const alarm: Body[] =
      suspects.size > 0 ? [{ kind: 'suspicion', addresses: [...suspects] }] : [];
    suspects.clear();
    this.transmitter.flood([...bundle, ...composer.originate(alarm, MAX_TTL, SUSPICION_MS)], nowMs);
  }

  /**
   * A TC lasts until the third after it is due. A neighbour that cannot ask for what it missed gets
   * what olsrd would give it: frequent TCs that last long.
   */
  private nextInterval(hasChanged: boolean): { intervalMs: number; validityMs: number } {
    const { parameters, state } = this;
    const after = (quietTcs: number): number => tcIntervalMs(parameters, quietTcs);
    if (state.links.all().some((link) => link.state === 'symmetric' && !link.isAdaptive)) {
      this.quietTcs = 0;
      return { intervalMs: after(0), validityMs: HOLD_INTERVALS * after(Infinity) };
    }
    const quiet = (this.quietTcs = hasChanged ? 0 : this.quietTcs + 1);
    return {
      intervalMs: after(quiet),
      validityMs: after(quiet) + after(quiet + 1) + after(quiet + 2),
    };
  }

  /** Load changes while the topology does not, so its interval never grows. */
  private floodLoad(nowMs: number): void {
    const { composer, loads } = this;
    const { tcIntervalMs } = this.parameters;
    const bodies = loads ? [loads.advertisement(composer.room)] : [];
    this.transmitter.flood(
      composer.originate(bodies, MAX_TTL, HOLD_INTERVALS * tcIntervalMs),
      nowMs,
    );
    this.loadDueMs = this.sync ? nowMs + tcIntervalMs - this.jitterMs() : this.tc.periodicMs;
  }

  private soon(nowMs: number): number {
    return nowMs + PROMPT_MS * (1 + 2 * this.random());
  }

  /** RFC 3626 §3.5 */
  private jitterMs(): number {
    return this.random() * maxJitterMs(this.parameters);
  }
}
