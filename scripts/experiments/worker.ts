/** Runs the one trial that it is given on standard input, and prints its outcome. */
import { json } from 'node:stream/consumers';
import { runProgram } from '../../daemon/base/failure.ts';
import type { Outcome } from './metrics.ts';
import { runNs2 } from './ns2.ts';
import { runNs3 } from './ns3.ts';
import type { Contender } from './scenario.ts';
import type { World } from './world.ts';

export interface Trial {
  readonly world: World;
  readonly contender: Contender;
}

function run({ world, contender }: Trial, ns3Program: string, ns2Script: string): Promise<Outcome> {
  return contender.routing === 'ns2-aodv' || contender.routing === 'ns2-aomdv'
    ? runNs2(ns2Script, world, contender)
    : runNs3(ns3Program, world, contender);
}

runProgram('trial', async () => {
  const [ns3Program = '', ns2Script = ''] = process.argv.slice(2);
  const trial = (await json(process.stdin)) as Trial;
  console.log(JSON.stringify(await run(trial, ns3Program, ns2Script)));
});
