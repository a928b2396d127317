import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { version } from '../package.json';
import { errorMessage, Failure, printable, runProgram, UsageError } from './base/failure.ts';
import { DEFAULT_CONFIG_FILE } from './config/config.ts';
import { load, type Loaded } from './config/load.ts';
import { Service } from './service.ts';

const HELP = `Usage: manetd [--config FILE] [--check] [--version]

Routes traffic over a mesh of Linux nodes. Use manetctl to see what it knows.

Options:
  -c, --config FILE  the configuration (default: ${DEFAULT_CONFIG_FILE})
      --check        check the configuration, change nothing, and exit
  -V, --version      show the version
  -h, --help         show this help

SIGHUP makes it read the configuration again.
Exit status: 0, 1 for a failure at run time, 2 for a wrong call or configuration.`;

const OPTIONS = {
  config: { type: 'string', short: 'c', default: DEFAULT_CONFIG_FILE },
  check: { type: 'boolean' },
  version: { type: 'boolean', short: 'V' },
  help: { type: 'boolean', short: 'h' },
} as const;

function readOptions(): ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'] {
  try {
    return parseArgs({ options: OPTIONS }).values;
  } catch (error) {
    throw new UsageError(`${errorMessage(error).split(/\.\s/, 1).join()} (see manetd --help)`);
  }
}

function check(file: string, { warnings, flaw }: Loaded): void {
  if (flaw) throw flaw;
  for (const warning of warnings) console.error(`manetd: warning: ${printable(warning)}`);
  console.log(`${printable(file)} is valid`);
}

/** Runs until a signal or a fault. Either way, the machine is put back as it was. */
async function serve(file: string, loaded: Loaded): Promise<void> {
  const faults: unknown[] = [];
  const ended = new Promise<NodeJS.Signals | undefined>((end) => {
    for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, end);
    process.on('uncaughtException', (error) => {
      faults.push(error);
      end(undefined);
    });
  });

  const service = new Service(resolve(file), loaded);
  process.on('SIGHUP', () => void service.reload());
  let signal;
  try {
    await service.start();
    signal = await ended;
  } catch (error) {
    faults.push(error);
  }
  if (!(await service.stop(signal))) {
    faults.push(new Failure('could not undo every change; see the log'));
  }
  if (faults.length > 0) throw faults[0];
  process.exit(0);
}

runProgram('manetd', async () => {
  const options = readOptions();
  if (options.help) console.log(HELP);
  else if (options.version) console.log(`manetd ${version}`);
  else {
    const loaded = await load(options.config);
    if (options.check) check(options.config, loaded);
    else await serve(options.config, loaded);
  }
});
