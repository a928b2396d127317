import { runProgram } from '../failure.ts';
import { program } from './program.ts';

runProgram('manetctl', async () => {
  await program.parseAsync();
});
