/** The time and memory of `manetctl report`, beside the last release's. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { formatTable } from '../../daemon/manetctl/table.ts';
import { MANETCTL } from '../lab/node.ts';
import { buildRelease, RELEASE } from '../released.ts';
import { round } from '../statistics.ts';
import { writeDrill } from './made-up-drill.ts';

const NODES = 30;
const HOURS = 8;

interface Cost {
  readonly seconds: number;
  readonly residentMb: number;
  readonly pageMb: number;
}

/** Processor time, which a busy machine hardly changes. */
function measure(program: string, files: string[], directory: string, flags: string[] = []): Cost {
  const [hook, usage, page] = ['usage.cjs', 'usage.json', 'page.html'].map(
    (name) => `${directory}/${name}`,
  ) as [string, string, string];
  writeFileSync(
    hook,
    `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(usage)}, JSON.stringify(process.resourceUsage())))`,
  );
  execFileSync(process.execPath, [...flags, '-r', hook, program, 'report', '-o', page, ...files]);
  const used = JSON.parse(readFileSync(usage, 'utf8')) as NodeJS.ResourceUsage;
  return {
    seconds: (used.userCPUTime + used.systemCPUTime) / 1e6,
    residentMb: used.maxRSS / 1000,
    pageMb: statSync(page).size / 1e6,
  };
}

export async function benchReport(): Promise<string> {
  console.error(
    `Reporting on made-up drills, beside the release ${RELEASE}: about ten minutes, and 6 GB of disk.`,
  );
  const { manetctl: released } = await buildRelease();
  const directory = mkdtempSync(`${tmpdir()}/manetd-report-`);
  try {
    const usual = writeDrill(directory, NODES, HOURS);
    const ours = measure(MANETCTL, usual, directory);
    const theirs = measure(released, usual, directory, ['--max-old-space-size=8000']);
    const tenfold = measure(MANETCTL, writeDrill(directory, NODES, 10 * HOURS), directory);
    const row = (heading: string, figure: keyof Cost): (string | number)[] => [
      heading,
      ...[ours, theirs].map((cost) => round(cost[figure], 1)),
      round(ours[figure] / theirs[figure], 3),
      round(tenfold[figure], 1),
      round(tenfold[figure] / ours[figure], 1),
    ];
    return formatTable([
      [`${NODES} NODES`, `${HOURS} H`, RELEASE, 'RATIO', `${10 * HOURS} H`, 'GROWTH'],
      row('Processor seconds', 'seconds'),
      row('Resident MB', 'residentMb'),
      row('Page, MB', 'pageMb'),
    ]);
  } finally {
    rmSync(directory, { recursive: true });
  }
}
