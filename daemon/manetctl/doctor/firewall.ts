/** Follows an imagined packet through the nftables rules, which include those of iptables-nft. */
import * as v from 'valibot';

const OWNED = { family: v.string(), table: v.string() };
const CHAIN = v.object({
  ...OWNED,
  name: v.string(),
  hook: v.optional(v.string()),
  policy: v.optional(v.string()),
});
const RULE = v.object({
  ...OWNED,
  chain: v.string(),
  expr: v.array(v.record(v.string(), v.unknown())),
});
const RULESET = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ nftables: v.array(v.object({ chain: v.optional(CHAIN), rule: v.optional(RULE) })) }),
);
const MATCH = v.object({ op: v.string(), left: v.unknown(), right: v.unknown() });
const JUMP = v.object({ target: v.string() });
const SET = v.object({ set: v.array(v.unknown()) });
const RANGE = v.object({ range: v.tuple([v.number(), v.number()]) });

/** Statements that do not decide whether a rule goes on. */
const PASSIVE = ['counter', 'log', 'comment'];

type Chain = v.InferOutput<typeof CHAIN>;
type Rule = v.InferOutput<typeof RULE>;
type Verdict = 'accept' | 'drop' | 'return';

export interface Trial {
  readonly hook: 'input' | 'output' | 'forward';
  readonly device: string;
  readonly udpPort: number;
}

export class Firewall {
  private readonly chains: Chain[];
  private readonly rules: Rule[];

  /** From what `nft --json list ruleset` prints. */
  constructor(json: string) {
    const { nftables } = v.parse(RULESET, json);
    this.chains = nftables.flatMap(({ chain }) => chain ?? []);
    this.rules = nftables.flatMap(({ rule }) => rule ?? []);
  }

  /** The chain that drops the packet. A rule that asks about anything else is taken not to match. */
  blocker(trial: Trial): string | undefined {
    const drops = (chain: Chain): boolean => {
      const verdict = this.walk(chain, chain.name, trial);
      return (verdict === 'return' ? chain.policy : verdict) === 'drop';
    };
    const chain = this.chains
      .filter(({ family, hook }) => ['ip', 'inet'].includes(family) && hook === trial.hook)
      .find(drops);
    return chain && `${chain.family} ${chain.table} ${chain.name}`;
  }

  private walk(base: Chain, name: string, trial: Trial): Verdict {
    for (const { family, table, chain, expr } of this.rules) {
      if (family !== base.family || table !== base.table || chain !== name) continue;
      const decisive = expr
        .flatMap((statement) => Object.entries(statement))
        .find(([kind, body]) => !PASSIVE.includes(kind) && !matches(body, trial));
      const [kind, body] = decisive ?? [];
      if (kind === 'accept' || kind === 'return') return kind;
      if (kind === 'drop' || kind === 'reject') return 'drop';
      if (kind === 'xt' && v.is(v.object({ name: v.literal('REJECT') }), body)) return 'drop';
      if ((kind === 'jump' || kind === 'goto') && v.is(JUMP, body)) {
        const verdict = this.walk(base, body.target, trial);
        if (verdict !== 'return' || kind === 'goto') return verdict;
      }
    }
    return 'return';
  }
}

function matches(statement: unknown, trial: Trial): boolean {
  if (!v.is(MATCH, statement) || !['==', '!=', 'in'].includes(statement.op)) return false;
  const value = fieldOf(JSON.stringify(statement.left), trial);
  return value !== undefined && covers(statement.right, value) === (statement.op !== '!=');
}

function fieldOf(selector: string, { hook, device, udpPort }: Trial): string | number | undefined {
  if (/"key":"iif(name)?"/.test(selector)) return hook === 'output' ? '' : device;
  if (/"key":"oif(name)?"/.test(selector)) return hook === 'input' ? '' : device;
  if (/"key":"l4proto"|"field":"protocol"/.test(selector)) return 'udp';
  if (/"protocol":"(udp|th)","field":"[sd]port"/.test(selector)) return udpPort;
  if (selector.includes('"key":"nfproto"')) return 'ipv4';
  return selector.includes('"key":"state"') ? 'new' : undefined;
}

function covers(pattern: unknown, value: string | number): boolean {
  const members: unknown = v.is(SET, pattern) ? pattern.set : pattern;
  if (Array.isArray(members)) return members.some((member) => covers(member, value));
  if (v.is(RANGE, pattern)) {
    return Number(value) >= pattern.range[0] && Number(value) <= pattern.range[1];
  }
  const isWildcard = typeof pattern === 'string' && pattern.endsWith('*');
  return isWildcard ? String(value).startsWith(pattern.slice(0, -1)) : pattern === value;
}
