import { printable } from '../base/failure.ts';
import { type Names, withNames } from '../model/names.ts';

export type Cell = string | number | null | undefined;

/**
 * Aligns the rows in columns: numbers to the right, with their heading, and text to the left. Each
 * address among the `names` is followed by its name.
 */
export function formatTable(rows: readonly (readonly Cell[])[], names: Names = {}): string {
  const texts = rows.map((row) =>
    row.map((cell) => printable(withNames(String(cell ?? '-'), names))),
  );
  const columns = (rows[0] ?? []).map((_, column) => ({
    width: texts.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
    numeric: rows.some((row) => typeof row[column] === 'number'),
  }));
  const pad = (text: string, column: number): string => {
    const { width = 0, numeric = false } = columns[column] ?? {};
    return numeric ? text.padStart(width) : text.padEnd(width);
  };
  return texts.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

/** Joins blocks of text with a blank line between, leaving out those that do not apply. */
export function paragraphs(...blocks: (string | false)[]): string {
  return blocks.filter(Boolean).join('\n\n');
}
