import type { Command } from 'commander';
import { UsageError } from '../../base/failure.ts';
import { TokenFile } from '../../config/token-file.ts';
import { type GlobalOptions, show } from '../show.ts';
import { drillStatusView } from './views.ts';

const ACTIONS = ['check', 'run', 'status', 'stop', 'collect'] as const;
const STOPPED =
  'The drill is stopped. Each node goes back to its own settings as it hears of that.';

export function addDrill(program: Command): void {
  program
    .command('drill')
    .summary('run a field test on every node')
    .description(
      '"check" says which nodes are ready for a plan, and how long it takes. "run" runs it on all of them, ' +
        'and brings the results home. "status" and "stop" work on any node. "collect" fetches what was out of reach.',
    )
    .addArgument(program.createArgument('<action>').choices(ACTIONS))
    .argument('[plan]', 'the file of the plan, for check and run')
    .option('-o, --output <directory>', 'for the results', 'results')
    .action(
      async (
        action: (typeof ACTIONS)[number],
        plan: string | undefined,
        given: { output: string },
      ) => {
        const options = program.opts<GlobalOptions>();
        const needsPlan = action === 'check' || action === 'run';
        if (needsPlan !== (plan !== undefined)) {
          const problem = needsPlan ? 'needs the file of a plan' : 'takes no plan';
          throw new UsageError(`"drill ${action}" ${problem} (see manetctl drill --help)`);
        }
        if (action === 'status') return show(program, { command: 'drill-status' }, drillStatusView);
        if (action === 'stop') {
          const token = new TokenFile(options.socket).read();
          return show(program, { command: 'drill-stop', token }, () => STOPPED);
        }
        const drill = new (await import('./drill.ts')).Drill(options);
        if (plan === undefined) return drill.collect(given.output);
        return action === 'check' ? drill.check(plan) : drill.run(plan, given.output);
      },
    );
}
