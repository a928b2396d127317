/** Follows an imagined packet through a firewall. A rule that asks about anything else is taken not to match. */
import type { Address } from '../../../protocols/core/address.ts';

export interface Trial {
  /** The names of the devices that it comes and goes by. */
  readonly input?: string;
  readonly output?: string;
  readonly source: Address;
  readonly destination: Address;
  readonly protocol: 'udp' | 'tcp';
  readonly port: number;
  readonly state: 'new' | 'established';
}

export type Verdict = 'accept' | 'drop' | 'return' | 'translate';
/** Undefined goes on to the next rule. */
export type Outcome = Verdict | { readonly chain: string; readonly returns: boolean } | undefined;

export interface Chain {
  /** The program to change it with. */
  readonly tool: 'nft' | 'iptables' | 'iptables-legacy';
  /** With its family, as nft names it. */
  readonly table: string;
  readonly name: string;
  readonly hook: string | undefined;
  readonly policy: string | undefined;
  readonly rules: ((trial: Trial) => Outcome)[];
}

export class Ruleset {
  constructor(private readonly chains: readonly Chain[]) {}

  /** The base chains on the packet's way that end with this verdict. */
  chainsThat(verdict: Verdict, trial: Trial): Chain[] {
    const { input, output } = trial;
    const hooks = [
      input && 'prerouting',
      input && output ? 'forward' : input ? 'input' : 'output',
      output && 'postrouting',
    ];
    return this.chains.filter((chain) => {
      if (chain.hook === undefined || !hooks.includes(chain.hook)) return false;
      const seen = chain.hook === 'prerouting' ? { ...trial, output: undefined } : trial;
      const found = this.walk(chain, seen);
      return (found === 'return' ? chain.policy : found) === verdict;
    });
  }

  private walk({ tool, table, rules }: Chain, trial: Trial): Verdict {
    const isLegacy = tool === 'iptables-legacy';
    for (const rule of rules) {
      const outcome = rule(trial);
      if (typeof outcome === 'string') return outcome;
      const next = this.chains.find(
        (other) =>
          other.name === outcome?.chain &&
          other.table === table &&
          (other.tool === 'iptables-legacy') === isLegacy,
      );
      if (!next) continue;
      const verdict = this.walk(next, trial);
      if (verdict !== 'return' || !outcome?.returns) return verdict;
    }
    return 'return';
  }
}
