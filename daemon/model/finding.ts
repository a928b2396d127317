/** One line of `manetctl doctor`. The wording is for people, and may change. */
export interface Finding {
  readonly check: Check;
  readonly verdict: 'ok' | 'note' | 'problem';
  readonly text: string;
  readonly cure: string | null;
}

export type Check =
  | 'board'
  | 'power'
  | 'configuration'
  | 'daemon'
  | 'key'
  | 'interface'
  | 'ad-hoc'
  | 'rfkill'
  | 'country'
  | 'holder'
  | 'cell'
  | 'address'
  | 'sysctls'
  | 'routes'
  | 'clash'
  | 'firewall'
  | 'storage'
  | 'name'
  | 'clients'
  | 'neighbours';

export function ok(check: Check, text: string): Finding {
  return { check, verdict: 'ok', text, cure: null };
}

/** Something that may matter, or that could not be checked. */
export function note(check: Check, text: string, cure: string): Finding {
  return { check, verdict: 'note', text, cure };
}

export function problem(check: Check, text: string, cure: string): Finding {
  return { check, verdict: 'problem', text, cure };
}
