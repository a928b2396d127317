/** Recordings of a drill that never was, with as many lines of each type as walkers' nodes write. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { type Entry, FORMAT, type LinkTuple } from '../../daemon/model/recording-format.ts';
import { type Random, seededRandom } from '../../protocols/core/random.ts';

const ROUNDS = Array.from({ length: 20 }, (_, round) => 500 * round);
const NEIGHBORS = [-2, -1, 1, 2];
/** The chance that a ping is lost, and that the one after it is lost too. */
const LOSS = { first: 0.01, again: 0.5 };

const addressOf = (node: number): string => `10.0.${(node + 1) >> 8}.${(node + 1) & 255}`;

export function writeDrill(directory: string, nodes: number, hours: number): string[] {
  return Array.from({ length: nodes }, (_, node) => {
    const file = `${directory}/${addressOf(node)}.jsonl`;
    const fd = openSync(file, 'w');
    for (const entries of recordingOf(node, nodes, hours * 3_600_000, seededRandom(node + 1))) {
      writeFileSync(fd, entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
    }
    closeSync(fd);
    return file;
  });
}

/** Ten seconds at a time. The nodes stand in a ring. */
function* recordingOf(
  self: number,
  count: number,
  endMs: number,
  random: Random,
): Generator<Entry[]> {
  const all = Array.from({ length: count }, (_, node) => node);
  const others = all.filter((node) => node !== self);
  const near = (node: number, step: number): string => addressOf((node + step + count) % count);
  const linksOf = (node: number): LinkTuple[] =>
    NEIGHBORS.map((step) => [
      addressOf(node),
      near(node, step),
      1 + Math.floor(random() * 20) / 10,
      false,
    ]);
  const trips = (): (number | null)[] => {
    let isLost = false;
    return ROUNDS.map(() => {
      isLost = random() < (isLost ? LOSS.again : LOSS.first);
      return isLost ? null : Math.round(20 - 150 * Math.log(1 - random())) / 10;
    });
  };

  const time = '2026-05-01T12:00:00.000Z';
  yield [
    { type: 'start', t: 0, format: FORMAT, version: 1, manetd: '0.1.0', run: self, time },
    { type: 'node', t: 0, address: addressOf(self), protocol: 'auto' },
    {
      type: 'names',
      t: 0,
      names: Object.fromEntries(all.map((node) => [addressOf(node), `n${node}`])),
    },
  ];
  for (let t = 0; t < endMs; t += 10_000) {
    const rttMs = Object.fromEntries(others.map((node) => [addressOf(node), trips()]));
    yield [
      { type: 'pings', t, afterMs: ROUNDS, rttMs },
      ...[t, t + 5000].flatMap((atMs): Entry[] => {
        const via = near(self, random() < 0.5 ? 1 : -1);
        const load = { udpKbps: Math.floor(random() * 500), tcpSessions: 0 };
        return [
          { type: 'links', t: atMs, scope: 'own', links: linksOf(self) },
          { type: 'route', t: atMs, destination: `${near(self, 5)}/32`, udp: via, tcp: via },
          { type: 'sample', t: atMs, controlPackets: atMs / 1000, controlBytes: atMs / 10, load },
        ];
      }),
    ];
    if (self === 0 && t % 3_600_000 === 600_000) yield [{ type: 'mark', t, text: `at ${t}` }];
    if (t % 30_000 !== 0) continue;
    yield [
      {
        type: 'links',
        t,
        scope: 'others',
        links: others.flatMap((node) => linksOf(node).slice(2)),
      },
      ...others.map((run): Entry => ({ type: 'clock', t: t + 2, run, theirs: t })),
    ];
  }
}
