import { count } from '../base/plural.ts';
import type { Finding } from '../model/finding.ts';
import { formatTable, paragraphs } from './table.ts';

const MARKS = { ok: 'ok', note: 'note', problem: 'PROBLEM' };

export function doctorView(findings: readonly Finding[]): string {
  const problems = findings.filter(({ verdict }) => verdict === 'problem').length;
  const rows = findings.flatMap(({ check, verdict, text, cure }) => [
    [MARKS[verdict], check, text],
    ...(cure === null ? [] : [['', '', `Cure: ${cure}`]]),
  ]);
  return paragraphs(
    formatTable(rows),
    problems === 0
      ? 'No problem found.'
      : `${count(problems, 'problem')} found; mend the first first.`,
  );
}
