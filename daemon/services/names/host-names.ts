import { rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Finding, note, problem } from '../../model/finding.ts';
import type { Host, Names } from '../../model/names.ts';
import { namesIn } from '../../northbound/daemon-view.ts';
import type { Surroundings } from '../surroundings.ts';
import { hostsOf } from './hosts.ts';

/** A mesh that has been silent so far takes a moment to give its names. */
const WAIT = { looks: 8, gapMs: 500 };
const MAX_NAMESAKES_SHOWN = 3;

/** Follows the nodes' names, and says when they change or clash. */
export class HostNames {
  hosts: Host[] = [];
  finding: Finding | undefined;
  private names: Names = {};
  private flag: string | undefined;

  constructor(private readonly node: Pick<Surroundings, 'config' | 'view' | 'log'>) {}

  review(): void {
    const { view } = this.node;
    const names = namesIn(view);
    if (isDeepStrictEqual(names, this.names)) return;
    this.names = names;
    const { hosts, namesakes } = hostsOf(names);
    this.hosts = hosts;
    const self = hosts.find(({ address }) => address === view.reports.summary().address);
    this.noteNamesakes(self, namesakes.get(self?.address ?? ''));
    this.raiseFlag();
  }

  async ask(): Promise<Host[]> {
    this.node.view.tell({ type: 'names-wanted' });
    this.review();
    const isSettled = this.hosts.length > 1;
    for (let left = WAIT.looks, known = 0; !isSettled && left > 0; left--) {
      await sleep(WAIT.gapMs);
      this.review();
      if (this.hosts.length === known) break;
      known = this.hosts.length;
    }
    return this.hosts;
  }

  close(): void {
    rmSync(this.flag ?? this.wantedFlag, { force: true });
  }

  private get wantedFlag(): string {
    return `${this.node.config.socket}.names`;
  }

  /** Copies of one SD card share their host name, and that troubles nobody until names are used. */
  private noteNamesakes(self: Host | undefined, others: readonly string[] | undefined): void {
    const { config, log } = this.node;
    const before = this.finding;
    this.finding = undefined;
    if (!self || !others) return;
    const shown = others.slice(0, MAX_NAMESAKES_SHOWN).join(', ');
    const more = others.length > MAX_NAMESAKES_SHOWN ? ' and others' : '';
    const text = `the name "${config.name ?? ''}" is also that of ${shown}${more}; this node is ${self.hostName}`;
    const isChosen = config.name !== hostname();
    const cure = 'give each node a "name" of its own in [mesh]';
    this.finding = (isChosen ? problem : note)('name', text, cure);
    if (text !== before?.text) log[isChosen ? 'warn' : 'info'](text);
  }

  /** While it exists, systemd runs `manetctl hosts --write`, which has the privilege that the daemon lacks. */
  private raiseFlag(): void {
    const flag = this.wantedFlag;
    if (this.flag !== undefined && flag !== this.flag) this.close();
    this.flag = flag;
    try {
      writeFileSync(flag, '', { flag: 'wx' });
    } catch {
      // It is up already.
    }
  }
}
