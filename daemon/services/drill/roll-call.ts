import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, parseAddress } from '../../../protocols/core/address.ts';
import { errorCode } from '../../base/failure.ts';
import type { Presence } from '../../model/drill.ts';
import { type DaemonView, namesIn } from '../../northbound/daemon-view.ts';
import type { Peers } from '../peers.ts';
import type { Heard, Messages } from './messages.ts';

/** It ends when all known nodes have answered and no other has for a while, or else at the limit. */
const WAIT = { lookMs: 200, quietMs: 2500, limitMs: 20_000 };
const KNOCK_MS = 4000;
const MAX_KNOCKS = 32;

/** Waits for the answers to a roll call that has gone out. */
export async function gatherAnswers(
  id: string,
  messages: Messages,
  view: () => DaemonView,
): Promise<Heard<'presence'>[]> {
  const startMs = performance.now();
  let [answers, changedMs] = [[] as Heard<'presence'>[], startMs];
  view().tell({ type: 'names-wanted' });
  for (;;) {
    await sleep(WAIT.lookMs);
    const nowMs = performance.now();
    const latest = messages.read('presence').filter((presence) => presence.id === id);
    if (latest.length !== answers.length) changedMs = nowMs;
    answers = latest;
    const isWhole = silentAmong(view(), answers).length === 0 && nowMs - changedMs > WAIT.quietMs;
    if (isWhole || nowMs - startMs > WAIT.limitMs) return answers;
  }
}

/** Every node that is known, with what it has said, or else with what can be found out. */
export async function listPresences(
  answers: readonly Heard<'presence'>[],
  view: DaemonView,
  peers: Pick<Peers, 'ask'>,
): Promise<Presence[]> {
  const names = namesIn(view);
  const absent = (address: string, obstacle: string): Presence => {
    return { address, name: names[address] ?? '', protocol: null, obstacle };
  };
  const silent = await Promise.all(
    silentAmong(view, answers).map(async (address, index) =>
      absent(address, index < MAX_KNOCKS ? await knock(address, peers) : 'does not answer'),
    ),
  );
  const answered = answers.map(({ origin, name, protocol, obstacle }) => {
    return { address: formatAddress(origin), name, protocol, obstacle };
  });
  const foreign = view.reports.summary().mismatches.map((one) => absent(one.address, one.problem));
  const all = new Map([...silent, ...foreign, ...answered].map((one) => [one.address, one]));
  return [...all.values()].sort(
    (a, b) => (parseAddress(a.address) ?? 0) - (parseAddress(b.address) ?? 0),
  );
}

function silentAmong(view: DaemonView, answers: readonly Heard<'presence'>[]): string[] {
  const known = new Set([
    ...Object.keys(namesIn(view)),
    ...view.reports.routes().map(({ node }) => node),
  ]);
  for (const { origin } of answers) known.delete(formatAddress(origin));
  for (const { address } of view.reports.topology().aliases) known.delete(address);
  return [...known];
}

async function knock(address: string, peers: Pick<Peers, 'ask'>): Promise<string> {
  try {
    await peers.ask(parseAddress(address) ?? 0, { about: 'records' }, KNOCK_MS);
    return 'has not answered in time; try again';
  } catch (error) {
    return errorCode(error) === 'ECONNREFUSED'
      ? 'knows no drills: it runs manetd 0.1.0 or olsrd, or its manetd has stopped'
      : 'is out of reach, or switched off';
  }
}
