import { readlinkSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import * as v from 'valibot';
import { readIfPresent } from './sysfs.ts';

const ADDED = v.optional(v.object({ index: v.number(), address: v.number(), length: v.number() }));
const PAGE = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    machine: v.string(),
    sysctls: v.array(v.tuple([v.pipe(v.string(), v.regex(/^(?!.*\.\.)/)), v.string()])),
    added: ADDED,
    addedForClients: ADDED,
  }),
);

/** What must be put back, kept in a file so that the daemon after a killed one can do it. */
export class UndoFile {
  /** What each sysctl was, in the order of restoring. */
  readonly sysctls = new Map<string, string>();
  added: v.InferOutput<typeof ADDED>;
  addedForClients: v.InferOutput<typeof ADDED>;
  private file: string | undefined;

  /** Takes over what the file says, unless that is of another boot or network namespace. */
  open(file: string): void {
    const page = v.safeParse(PAGE, readIfPresent(file));
    if (!this.file && page.success && page.output.machine === machine()) {
      for (const [key, value] of page.output.sysctls) this.sysctls.set(key, value);
      this.added = page.output.added;
      this.addedForClients = page.output.addedForClients;
    }
    this.discard();
    this.file = file;
    this.save();
  }

  /** To be called before the change is made. */
  save(): void {
    const { file, sysctls, added, addedForClients } = this;
    if (!file) return;
    const text = JSON.stringify({
      machine: machine(),
      sysctls: [...sysctls],
      added,
      addedForClients,
    });
    rmSync(`${file}.new`, { force: true });
    writeFileSync(`${file}.new`, text, { flag: 'wx', mode: 0o600 });
    renameSync(`${file}.new`, file);
  }

  discard(): void {
    if (this.file) rmSync(this.file, { force: true });
  }
}

function machine(): string {
  const boot = readIfPresent('/proc/sys/kernel/random/boot_id') ?? '';
  return `${boot} ${readlinkSync('/proc/self/ns/net')}`;
}
