import { renameSync, rmSync, writeFileSync } from 'node:fs';

/** The helpers' files, which lie beside the control socket and go with the daemon. */
export class HelperFiles {
  private readonly written = new Map<string, string>();

  /** In one step, since a helper may be reading. Returns whether the text is new. */
  write(file: string, text: string): boolean {
    if (this.written.get(file) === text) return false;
    rmSync(`${file}.new`, { force: true });
    writeFileSync(`${file}.new`, text, { flag: 'wx', mode: 0o600 });
    renameSync(`${file}.new`, file);
    this.written.set(file, text);
    return true;
  }

  remove(): void {
    for (const file of this.written.keys()) rmSync(file, { force: true });
    this.written.clear();
  }
}
