/** Reads what `nft --json list ruleset` prints. */
import * as v from 'valibot';
import { contains, formatAddress, parseAddress } from '../../../protocols/core/address.ts';
import type { Chain, Outcome, Trial } from './ruleset.ts';

const OWNED = { family: v.string(), table: v.string() };
const STATEMENT = v.record(v.string(), v.unknown());
const CHAIN = v.object({
  ...OWNED,
  name: v.string(),
  hook: v.optional(v.string()),
  policy: v.optional(v.string()),
});
const RULE = v.object({ ...OWNED, chain: v.string(), expr: v.array(STATEMENT) });
const RULESET = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ nftables: v.array(v.object({ chain: v.optional(CHAIN), rule: v.optional(RULE) })) }),
);
const MATCH = v.object({
  op: v.picklist(['==', '!=', 'in']),
  left: v.unknown(),
  right: v.unknown(),
});
const VERDICT_MAP = v.object({
  key: v.unknown(),
  data: v.object({ set: v.array(v.tuple([v.unknown(), STATEMENT])) }),
});
const JUMP = v.object({ target: v.string() });
const SET = v.object({ set: v.array(v.unknown()) });
const RANGE = v.object({ range: v.tuple([v.number(), v.number()]) });
const PREFIX = v.object({ prefix: v.object({ addr: v.string(), len: v.number() }) });
const NAMED_SET = v.pipe(v.string(), v.startsWith('@'));

/** Statements that do not decide whether a rule goes on. */
const PASSIVE = ['counter', 'log', 'comment'];
const VERDICTS: Partial<Record<string, Outcome>> = {
  accept: 'accept',
  return: 'return',
  drop: 'drop',
  reject: 'drop',
  masquerade: 'translate',
  snat: 'translate',
};

type Statement = v.InferOutput<typeof STATEMENT>;

export function readNft(json: string): Chain[] {
  const { nftables } = v.parse(RULESET, json);
  const rules = nftables.flatMap(({ rule }) => rule ?? []);
  return nftables
    .flatMap(({ chain }) => (chain && ['ip', 'inet'].includes(chain.family) ? chain : []))
    .map(({ family, table, name, hook, policy }) => ({
      tool: 'nft',
      table: `${family} ${table}`,
      name,
      hook,
      policy,
      rules: rules
        .filter((rule) => rule.family === family && rule.table === table && rule.chain === name)
        .map(
          ({ expr }) =>
            (trial: Trial) =>
              outcomeOf(expr, trial),
        ),
    }));
}

function outcomeOf(statements: readonly Statement[], trial: Trial): Outcome {
  const [kind = '', body] =
    statements
      .flatMap((statement) => Object.entries(statement))
      .find(([name, content]) => !PASSIVE.includes(name) && !matches(content, trial)) ?? [];
  if (v.is(JUMP, body)) return { chain: body.target, returns: kind === 'jump' };
  if (v.is(VERDICT_MAP, body)) {
    const value = fieldOf(body.key, trial);
    const entry = body.data.set.find(([pattern]) => value !== undefined && covers(pattern, value));
    return entry && outcomeOf([entry[1]], trial);
  }
  // A target of iptables', on a machine that has lost that program.
  return VERDICTS[
    kind === 'xt' && v.is(v.object({ name: v.string() }), body) ? body.name.toLowerCase() : kind
  ];
}

function matches(statement: unknown, trial: Trial): boolean {
  if (!v.is(MATCH, statement) || v.is(NAMED_SET, statement.right)) return false;
  const value = fieldOf(statement.left, trial);
  return value !== undefined && covers(statement.right, value) === (statement.op !== '!=');
}

function fieldOf(expression: unknown, trial: Trial): string | number | undefined {
  const selector = JSON.stringify(expression);
  if (selector.startsWith('{"concat"')) return undefined;
  if (/"key":"iif(name)?"/.test(selector)) return trial.input ?? '';
  if (/"key":"oif(name)?"/.test(selector)) return trial.output ?? '';
  if (/"key":"l4proto"|"field":"protocol"/.test(selector)) return trial.protocol;
  if (selector.includes('"ip","field":"saddr"')) return formatAddress(trial.source);
  if (selector.includes('"ip","field":"daddr"')) return formatAddress(trial.destination);
  if (new RegExp(`"(${trial.protocol}|th)","field":"[sd]port"`).test(selector)) return trial.port;
  if (selector.includes('"key":"nfproto"')) return 'ipv4';
  return selector.includes('"key":"state"') ? trial.state : undefined;
}

function covers(pattern: unknown, value: string | number): boolean {
  const members: unknown = v.is(SET, pattern) ? pattern.set : pattern;
  if (Array.isArray(members)) return members.some((member) => covers(member, value));
  if (v.is(RANGE, pattern)) {
    return Number(value) >= pattern.range[0] && Number(value) <= pattern.range[1];
  }
  if (v.is(PREFIX, pattern)) {
    const network = { address: parseAddress(pattern.prefix.addr) ?? 0, length: pattern.prefix.len };
    return contains(network, parseAddress(String(value)) ?? 0);
  }
  const isWildcard = typeof pattern === 'string' && pattern.endsWith('*');
  return isWildcard ? String(value).startsWith(pattern.slice(0, -1)) : pattern === value;
}
