import * as v from 'valibot';
import { formatAddress, parseAddress } from '../../../protocols/core/address.ts';
import { errorCode, errorMessage, Failure } from '../../base/failure.ts';
import type { Bodies } from '../../model/control-protocol.ts';
import { type DrillStatus, lengthOf, type Order, type Piece } from '../../model/drill.ts';
import { withNames } from '../../model/names.ts';
import { namesIn } from '../../northbound/daemon-view.ts';
import type { DrillControl } from '../../northbound/sources.ts';
import type { Peers } from '../peers.ts';
import type { Records } from '../records.ts';
import type { Surroundings } from '../surroundings.ts';
import { Archive } from './archive.ts';
import { type Heard, Messages } from './messages.ts';
import { Part } from './part.ts';
import { newId, Participant } from './participant.ts';
import { gatherAnswers, listPresences } from './roll-call.ts';
import { faultIn } from './rules.ts';

const ROLL_CALL_MS = 40_000;
const CALLED_OFF = 'it was stopped';

const PIECE = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    state: v.picklist(['missing', 'open', 'closed']),
    totalBytes: v.number(),
    data: v.string(),
    problem: v.nullable(v.string()),
  }),
);

/** Leads drills, and takes part in them. The leader has no duty once it has given the order. */
export class Drills implements DrillControl {
  readonly archive: Archive;
  private readonly messages: Messages;
  private readonly participant: Participant;
  private part: Part | undefined;
  /** Of this node's latest roll call. */
  private call: { readonly id: string; readonly answers: Heard<'presence'>[] } | undefined;

  constructor(
    private readonly node: Surroundings,
    private readonly records: Records,
    private readonly peers: Peers,
  ) {
    this.archive = new Archive(node, records);
    this.messages = new Messages(records, () => node.keyring);
    this.participant = new Participant(node);
  }

  get phase(): string | null {
    return this.part?.phase ?? null;
  }

  get status(): DrillStatus {
    const { running } = this;
    const order = running?.order ?? this.archive.lastOrder ?? null;
    const joined = this.messages
      .read('presence')
      .filter(({ id, hasJoined }) => hasJoined && id === running?.order.id)
      .map(({ origin }) => formatAddress(origin));
    if (!running) return { order, state: order ? 'over' : 'none', elapsedS: null, joined };
    const elapsedS = lengthOf(running.order) - (running.expiresMs - performance.now()) / 1000;
    return { order, state: 'running', elapsedS, joined };
  }

  async callRoll(): Promise<Bodies['drill-call']> {
    const leader = this.requireIdle();
    const id = newId();
    this.messages.say('rollCall', { id }, performance.now() + ROLL_CALL_MS);
    const answers = await gatherAnswers(id, this.messages, () => this.node.view);
    const nodes = await listPresences(answers, this.node.view, this.peers);
    this.requireIdle();
    this.call = { id, answers };
    return { id, leader, nodes };
  }

  start(order: Order): DrillStatus {
    const { call, messages } = this;
    this.requireIdle();
    const tickets = order.nodes.flatMap(
      ({ address }) =>
        call?.answers.find(({ origin }) => formatAddress(origin) === address)?.ticket ?? [],
    );
    if (order.id !== call?.id || tickets.length < order.nodes.length)
      throw new Failure('the order is not that of the last roll call; try again');
    const fault = faultIn(order);
    if (fault) throw new Failure(`no node would obey the order: ${fault}`);
    messages.say('order', { order, tickets }, performance.now() + 1000 * lengthOf(order));
    messages.withdraw('rollCall');
    this.call = undefined;
    return this.status;
  }

  callOff(): DrillStatus {
    const { running } = this;
    if (!running) throw new Failure('no drill is running');
    void this.archive.remember(running.order);
    this.messages.say('stop', { id: running.order.id }, running.expiresMs);
    return this.status;
  }

  async fetch(node: string, id: string, offset: number): Promise<Piece> {
    const address = parseAddress(node) ?? 0;
    if (address === this.records.self) return this.archive.read(id, offset);
    try {
      const answer = await this.peers.ask(address, { about: 'recording', id, offset });
      return v.parse(PIECE, Buffer.from(answer).toString());
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw new Failure(errorMessage(error));
      throw new Failure(
        code === 'ECONNREFUSED'
          ? 'its manetd is not running, or takes no drills'
          : 'it is out of reach',
      );
    }
  }

  /** Brings this node into line with what the mesh says now. */
  async review(): Promise<void> {
    const { running, part, records } = this;
    if (part && part.order.id !== running?.order.id && performance.now() < part.endMs - 500) {
      part.leave(CALLED_OFF);
      await part.done;
    } else if (part && !this.node.config.takesDrills) part.leave('"remote" was turned off');
    if (running && !this.part && this.participant.admits(running, records.self ?? 0))
      this.join(running);
    this.answer();
    this.tidy();
    if (running) await this.archive.remember(running.order);
  }

  async stop(): Promise<void> {
    this.part?.leave('its manetd was stopped');
    await this.part?.done;
  }

  /** Of two that were ordered at the same moment, every node takes the same. */
  private get running(): Heard<'order'> | undefined {
    const stopped = this.messages.read('stop').map(({ id }) => id);
    return this.messages.read('order').find(({ order }) => !stopped.includes(order.id));
  }

  /** Gives this node's address. */
  private requireIdle(): string {
    const { running, records, node } = this;
    if (records.self === undefined) throw new Failure('this node has no mesh interface up');
    if (!running) return formatAddress(records.self);
    const leader = withNames(running.order.leader, namesIn(node.view));
    throw new Failure(
      `a drill that ${leader} leads is running: see "manetctl drill status", or end it with "drill stop"`,
    );
  }

  private join({ order, expiresMs }: Heard<'order'>): void {
    const { archive } = this;
    const { id } = order;
    const self = formatAddress(this.records.self ?? 0);
    archive.openId = id;
    const part = (this.part = new Part(this.node, order, self, expiresMs, archive.fileOf(id)));
    void part.done.then((problem) => {
      archive.openId = this.part = undefined;
      if (problem !== null && problem !== CALLED_OFF) archive.trouble = { id, problem };
      this.answer();
    });
  }

  private answer(): void {
    const { messages, part, participant } = this;
    const [call] = messages.read('rollCall').sort((a, b) => b.expiresMs - a.expiresMs);
    if (part) {
      const rest = { name: '', protocol: '', obstacle: null, ticket: null };
      messages.say('presence', { id: part.order.id, hasJoined: true, ...rest }, part.endMs);
    } else if (call) messages.say('presence', participant.presenceFor(call.id), call.expiresMs);
    else messages.withdraw('presence');
  }

  /** Once no drill has a record, the mesh is as silent as it was before. */
  private tidy(): void {
    const { messages, running } = this;
    const orders = messages.read('order');
    const isOwn = ({ origin }: { origin: number }): boolean => origin === this.records.self;
    if (orders.some((one) => isOwn(one) && one.order.id !== running?.order.id))
      messages.withdraw('order');
    const stop = messages.read('stop').find(isOwn);
    if (stop && !orders.some(({ order }) => order.id === stop.id)) messages.withdraw('stop');
  }
}
