import { closeSync, openSync, writeFileSync } from 'node:fs';
import { printable } from '../base/failure.ts';

export type CsvCell = string | number | null | undefined;

const CHUNK_CHARS = 65_536;

/** RFC 4180. A number that is not finite leaves its cell empty. */
export function formatCsv(rows: readonly (readonly CsvCell[])[]): string {
  return rows.map((row) => `${row.map(formatCell).join(',')}\r\n`).join('');
}

/** Excel takes a file without one for the local code page. A program may trip on one, so plain ASCII gets none. */
export function needsByteOrderMark(cells: readonly CsvCell[]): boolean {
  return cells.some((cell) => /[^\0-\x7f]/.test(String(cell)));
}

export class CsvFile {
  private readonly fd: number;
  private waiting: string;

  constructor(file: string, headings: readonly string[], hasByteOrderMark: boolean) {
    this.fd = openSync(file, 'w');
    this.waiting = (hasByteOrderMark ? '\uFEFF' : '') + formatCsv([headings]);
  }

  add(row: readonly CsvCell[]): void {
    this.waiting += formatCsv([row]);
    if (this.waiting.length >= CHUNK_CHARS) this.flush();
  }

  close(): void {
    this.flush();
    closeSync(this.fd);
  }

  private flush(): void {
    writeFileSync(this.fd, this.waiting);
    this.waiting = '';
  }
}

function formatCell(cell: CsvCell): string {
  if (typeof cell !== 'string') return Number.isFinite(cell) ? String(cell) : '';
  if (/^[\w.]*$/.test(cell)) return cell;
  // A spreadsheet would run text that begins like a formula. Some split cells at semicolons.
  const text = printable(cell).replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
