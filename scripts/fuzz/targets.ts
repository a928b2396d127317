/** Everything that reads foreign bytes. A target throws only if there is a fault of ours. */
import { readFileSync } from 'node:fs';
import { Failure, UsageError } from '../../daemon/base/failure.ts';
import { parseConfig } from '../../daemon/config/config.ts';
import { applyChanges, undoChanges } from '../../daemon/manetctl/setup/marked-edits.ts';
import { readRequest } from '../../daemon/northbound/control/answers.ts';
import { parsePrefix } from '../../protocols/core/address.ts';
import type { Random } from '../../protocols/core/random.ts';
import { PROTOCOLS } from '../../protocols/engines.ts';
import { mutate, mutateTrace } from './mutate.ts';
import { decodeTrace, encodeTrace, play, record, type Subject } from './traces.ts';

export interface Target {
  samples(): Uint8Array[];
  mutate(input: Uint8Array, random: Random): Uint8Array;
  run(input: Uint8Array): void;
}

export const SUBJECTS = new Map<string, Subject>([
  ...PROTOCOLS.map((protocol) => [protocol, { protocol, isKeyed: false }] as const),
  ['keyed', { protocol: 'auto', isKeyed: true }],
]);

const configuration: Target = {
  mutate,
  samples() {
    const shipped = readFileSync('config/manetd.conf', 'utf8').replace('country =', 'country = JP');
    const settings = shipped.replace(/^;(\w+ =)/gm, '$1').replace(/^(;.*)?\n/gm, '');
    return [Buffer.from(settings), Buffer.from(`\uFEFF${settings}`, 'utf16le')];
  },
  run(input) {
    try {
      parseConfig('fuzz', Buffer.from(input));
      undoChanges('fuzz', applyChanges('fuzz', Buffer.from(input), new Map([['radio.ssid', 'a']])));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  },
};

const control: Target = {
  mutate,
  samples: () =>
    [{ command: 'status' }, { command: 'route', destination: '10.0.0.0/8' }].map((request) =>
      Buffer.from(JSON.stringify(request)),
    ),
  run(input) {
    try {
      const request = readRequest(Buffer.from(input).toString());
      if ('destination' in request) parsePrefix(request.destination);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  },
};

export const TARGETS = new Map<string, Target>([
  ['configuration', configuration],
  ['control', control],
  ...[...SUBJECTS].map(([name, subject]): [string, Target] => [
    name,
    {
      samples: () => [encodeTrace(record(subject))],
      mutate: (input, random) => encodeTrace(mutateTrace(decodeTrace(input), 0.05, random).frames),
      run: (input) => play(subject, decodeTrace(input)),
    },
  ]),
]);
