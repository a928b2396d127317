import { runProgram } from '../base/failure.ts';
import { program } from './program.ts';

runProgram('manetctl', async () => {
  await program.parseAsync();
});
