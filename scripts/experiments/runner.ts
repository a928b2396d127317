/** Builds the simulator, runs trials in processes of their own, and keeps what they found. */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { Failure } from '../../daemon/base/failure.ts';
import { compile } from '../compile.ts';
import { fingerprint, fingerprintFiles } from '../fingerprint.ts';
import { cached } from '../shell.ts';
import { keepOutcome, recallOutcome } from '../trials.ts';
import type { Outcome } from './metrics.ts';
import type { Trial } from './worker.ts';

const HERE = import.meta.dirname;
const NS2_SCRIPT = `${HERE}/ns2/network.tcl`;
const MODULES =
  'core network internet wifi mobility propagation traffic-control applications olsr aodv';

export class Runner {
  private constructor(
    private readonly command: readonly string[],
    /** Fingerprints of the code that a trial depends on. */
    private readonly code: Record<'ns2' | 'ns3' | 'engines', string>,
    private readonly store: string,
  ) {}

  static async open(store: string): Promise<Runner> {
    const sources = readdirSync(`${HERE}/ns3`).map((name) => `ns3/${name}`);
    const simulator = await compile(`${HERE}/ns3/main.cc`, MODULES.split(' '));
    const worker = bundleWorker();
    const engines = fingerprint(worker);
    const home = await cached(`trial-${engines}`, (directory) =>
      writeFile(`${directory}/worker.cjs`, worker),
    );
    const code = {
      ns2: fingerprintOf(['ns2/network.tcl', 'ns2.ts']),
      ns3: fingerprintOf([...sources, 'ns3.ts']),
      engines,
    };
    mkdirSync(store, { recursive: true });
    return new Runner([`${home}/worker.cjs`, simulator, NS2_SCRIPT], code, store);
  }

  /** What an earlier run found, with the same trial and the same code. */
  recall(trial: Trial): Outcome | undefined {
    return recallOutcome(this.fileOf(trial)) as Outcome | undefined;
  }

  async run(trial: Trial): Promise<Outcome> {
    const running = promisify(execFile)(process.execPath, this.command, { maxBuffer: 2 ** 26 });
    running.child.stdin?.end(JSON.stringify(trial));
    const { stdout } = await running.catch((error: unknown) => {
      const { stderr, signal } = error as { stderr: string; signal: string | null };
      throw new Failure(stderr.replace(/^trial: /, '').trim() || (signal ?? ''));
    });
    const outcome = JSON.parse(stdout) as Outcome;
    keepOutcome(this.fileOf(trial), outcome);
    return outcome;
  }

  private fileOf({ world, contender }: Trial): string {
    const { ns2, ns3, engines } = this.code;
    const { routing } = contender;
    const code = routing.startsWith('ns2') ? [ns2] : routing === 'manetd' ? [ns3, engines] : [ns3];
    const key = fingerprint(JSON.stringify([code, world, { ...contender, name: undefined }]));
    return `${this.store}/${key}.json`;
  }
}

/** Without comments, so that only a change in the code makes trials run again. */
function bundleWorker(): string {
  const { outputFiles } = buildSync({
    entryPoints: [`${HERE}/worker.ts`],
    bundle: true,
    platform: 'node',
    minifyWhitespace: true,
    write: false,
  });
  return outputFiles[0]?.text ?? '';
}

function fingerprintOf(files: readonly string[]): string {
  return fingerprintFiles(files.map((file) => `${HERE}/${file}`));
}
