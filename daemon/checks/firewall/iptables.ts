/** Reads what `iptables-save` prints. nft shows the same rules, but not what their modules match. */
import { contains, parsePrefix } from '../../../protocols/core/address.ts';
import type { Chain, Outcome, Trial } from './ruleset.ts';

type Test = (value: string, trial: Trial) => boolean;

const isDevice = (pattern: string, name = ''): boolean =>
  pattern.endsWith('+') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
const isIn = (network: string, address: number): boolean => {
  const prefix = parsePrefix(network);
  return prefix !== undefined && contains(prefix, address);
};
const hasPort: Test = (list, { port }) =>
  list.split(',').some((range) => {
    const [first = NaN, last = first] = range.split(':').map(Number);
    return port >= first && port <= last;
  });
const hasState: Test = (list, { state }) => list.toLowerCase().split(',').includes(state);
const always: Test = () => true;

const TESTS: Partial<Record<string, Test>> = {
  '-i': (name, { input }) => isDevice(name, input),
  '-o': (name, { output }) => isDevice(name, output),
  '-s': (network, { source }) => isIn(network, source),
  '-d': (network, { destination }) => isIn(network, destination),
  '-p': (name, { protocol }) => name === protocol,
  '--dport': hasPort,
  '--dports': hasPort,
  '--ctstate': hasState,
  '--state': hasState,
  '-m': always,
  '--comment': always,
};
const TARGETS: Partial<Record<string, Outcome>> = {
  ACCEPT: 'accept',
  RETURN: 'return',
  DROP: 'drop',
  REJECT: 'drop',
  MASQUERADE: 'translate',
  SNAT: 'translate',
};

export function readIptables(text: string, tool: Chain['tool']): Chain[] {
  return text.split(/^\*/m).flatMap((section) => {
    const [table = '', ...lines] = section.split('\n');
    const rules = lines.map((line) => line.replace(/"(\\.|[^"\\])*"/g, 'text').split(' '));
    return rules.flatMap(([declared = '', policy = '-']): Chain[] => {
      if (!declared.startsWith(':')) return [];
      const name = declared.slice(1);
      return [
        {
          tool,
          table: `ip ${table}`,
          name,
          hook: policy === '-' ? undefined : name.toLowerCase(),
          policy: policy.toLowerCase(),
          rules: rules
            .filter(([verb, chain]) => verb === '-A' && chain === name)
            .map((words) => (trial) => outcomeOf(words.slice(2), trial)),
        },
      ];
    });
  });
}

function outcomeOf(words: readonly string[], trial: Trial): Outcome {
  const isNegated = words[0] === '!';
  const [option = '', value = '', ...rest] = words.slice(Number(isNegated));
  if (option === '-j' || option === '-g') {
    return TARGETS[value] ?? { chain: value, returns: option === '-j' };
  }
  return TESTS[option]?.(value, trial) === !isNegated ? outcomeOf(rest, trial) : undefined;
}
