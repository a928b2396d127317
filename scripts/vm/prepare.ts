/** Builds the amd64 guest's disk ahead of its tests. */
import { runProgram } from '../../daemon/base/failure.ts';
import { imageFor } from './image.ts';

runProgram('guest', async () => {
  await imageFor('amd64');
});
