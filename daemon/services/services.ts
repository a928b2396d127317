import { type Address, formatAddress } from '../../protocols/core/address.ts';
import type { RecordsAction } from '../../protocols/core/engine.ts';
import { KIND } from '../../protocols/layers/records/parameters.ts';
import { errorMessage, Failure } from '../base/failure.ts';
import { Condition } from '../base/log.ts';
import { SerialTask } from '../base/serial-task.ts';
import type { Bodies, ClientsStatus } from '../model/control-protocol.ts';
import type { Finding } from '../model/finding.ts';
import type { Host } from '../model/names.ts';
import { decodeServices, encodeServices } from '../model/services.ts';
import type { NodeServices } from '../northbound/sources.ts';
import type { Clients } from './clients/clients.ts';
import type { Drills } from './drill/drills.ts';
import { HostNames } from './names/host-names.ts';
import { Peers, type Question } from './peers.ts';
import { Records } from './records.ts';
import type { Surroundings } from './surroundings.ts';

/** Records come in bursts, and one review serves a whole burst. */
const SETTLE_MS = 100;
/** A name goes some time after its node, and no record says so. */
const REVIEW_MS = 600_000;
const MAX_FETCHES = 4;
/** For a withdrawal to leave before the sockets close. */
const FAREWELL_MS = 300;

/** Joins the services to the mesh's records. The code of drills and of clients is loaded when it is first needed. */
export class Services implements NodeServices {
  private readonly records: Records;
  private readonly names: HostNames;
  private readonly peers: Peers;
  private readonly task = new SerialTask(() => this.reviewNow());
  private readonly trouble: Condition;
  private loadedDrills: Drills | undefined;
  private clients: Clients | undefined;
  private timer: NodeJS.Timeout | undefined;
  private dueMs = Infinity;
  private fetches = 0;
  private hasPublished = false;
  private state: 'waiting' | 'running' | 'stopped' = 'waiting';

  constructor(private readonly process: Surroundings) {
    this.records = new Records(() => process.view);
    this.names = new HostNames(process);
    this.peers = new Peers(process, (question) => this.answer(question));
    this.trouble = new Condition(process.log);
  }

  get node(): Records['node'] {
    return this.records.node;
  }

  get problems(): Finding[] {
    return [this.names.finding ?? [], this.clients?.problems ?? []].flat();
  }

  get clientsStatus(): ClientsStatus | null {
    return this.clients?.status ?? null;
  }

  get phase(): string | null {
    return this.loadedDrills?.phase ?? null;
  }

  get announced(): Bodies['services']['services'] {
    return this.records
      .ofKind(KIND.services)
      .flatMap(({ origin, body }) =>
        decodeServices(body).map((service) => ({ node: formatAddress(origin), ...service })),
      );
  }

  hosts(): Promise<Host[]> {
    return this.names.ask();
  }

  async drills(): Promise<Drills> {
    if (!this.process.keyring) {
      throw new Failure(
        'a drill needs the mesh\'s key: run "sudo manetctl keygen", and set "key_file" on every node',
      );
    }
    const { Drills } = await import('./drill/drills.ts');
    return (this.loadedDrills ??= new Drills(this.process, this.records, this.peers));
  }

  /** After a start, and after each change of the settings. */
  followSettings(): void {
    if (this.state === 'waiting') this.state = 'running';
    this.reviewIn(0);
  }

  perform(action: RecordsAction): void {
    if (action.type === 'records-changed') this.reviewIn(SETTLE_MS);
    else if (this.fetches < MAX_FETCHES) void this.fetchRecords(action.node);
  }

  async stop(): Promise<void> {
    const hasRun = this.state === 'running';
    this.state = 'stopped';
    if (!hasRun) return;
    clearTimeout(this.timer);
    await this.task.idle();
    await this.loadedDrills?.stop();
    await this.clients?.stop();
    this.peers.listenOn(undefined);
    this.names.close();
    if (!this.hasPublished) return;
    for (const kind of [KIND.networks, KIND.clients, KIND.services, KIND.nameServers]) {
      this.records.publish(kind);
    }
    await new Promise((sent) => setTimeout(sent, FAREWELL_MS));
  }

  private reviewIn(delayMs: number): void {
    if (this.state !== 'running' || this.dueMs <= performance.now() + delayMs) return;
    this.dueMs = performance.now() + delayMs;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.dueMs = Infinity;
      void this.task.run();
    }, delayMs);
  }

  /** Whatever goes wrong here, the routing goes on. */
  private async reviewNow(): Promise<void> {
    const { records, process } = this;
    const { config, keyring } = process;
    this.reviewIn(REVIEW_MS);
    this.names.review();
    records.publish(KIND.services, encodeServices(config.services));
    this.hasPublished ||= records.node.records.checksumOf(records.self ?? 0) !== 0;
    this.peers.listenOn(this.hasPublished || config.takesDrills ? records.self : undefined);
    try {
      const isCalled = [KIND.rollCall, KIND.order].some((kind) => records.ofKind(kind).length > 0);
      if (keyring && isCalled) await this.drills();
      await this.loadedDrills?.review();
      await this.reviewClients();
      this.trouble.report(undefined);
    } catch (error) {
      this.trouble.report(`cannot see to drills and clients: ${errorMessage(error)}`);
    }
  }

  private async reviewClients(): Promise<void> {
    const { records, process, names } = this;
    const { clients, olsr } = process.config;
    const isGateway = olsr.announce.some(({ length }) => length === 0);
    const isNeeded =
      clients ??
      process.undoFile.addedForClients ??
      (isGateway && records.ofKind(KIND.clients).length > 0);
    if (!this.clients && isNeeded) {
      const { Clients } = await import('./clients/clients.ts');
      this.clients = new Clients(process, records, names);
    }
    if (this.clients) await this.clients.review();
    // From before a restart.
    else for (const kind of [KIND.clients, KIND.nameServers]) records.publish(kind);
  }

  private async answer(question: Question): Promise<Uint8Array | undefined> {
    if (question.about === 'records') return this.node.exportOwn(performance.now());
    if (!this.process.config.takesDrills) return undefined;
    const piece = await (await this.drills()).archive.read(question.id, question.offset);
    return Buffer.from(JSON.stringify(piece));
  }

  private async fetchRecords(node: Address): Promise<void> {
    this.fetches++;
    const payload = await this.peers.ask(node, { about: 'records' }).catch(() => undefined);
    this.fetches--;
    if (payload) this.process.view.tell({ type: 'records-fetched', payload });
  }
}
