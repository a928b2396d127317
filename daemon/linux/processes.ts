import { readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { listIfPresent, readIfPresent } from './sysfs.ts';

export interface Process {
  readonly pid: number;
  readonly args: readonly string[];
  /** The systemd service that it belongs to. */
  readonly unit: string | undefined;
}

export function findProcesses(name: string): Process[] {
  return listIfPresent('/proc', /^\d+$/)
    .filter((path) => readIfPresent(`${path}/comm`) === name)
    .map((path) => ({
      pid: Number(basename(path)),
      args: readIfPresent(`${path}/cmdline`)?.split('\0').slice(1) ?? [],
      unit: /\/([^/\n]+\.service)$/m.exec(readIfPresent(`${path}/cgroup`) ?? '')?.[1],
    }));
}

/** Ends the copies that a killed daemon has left in this network namespace. The argument is theirs alone. */
export function endLeftovers(name: string, argument: string): void {
  const namespaceOf = (pid: number): string => readlinkSync(`/proc/${pid}/ns/net`);
  for (const { pid } of findProcesses(name).filter(({ args }) => args.includes(argument))) {
    try {
      if (namespaceOf(pid) === namespaceOf(process.pid)) process.kill(pid, 'SIGKILL');
    } catch {
      // It has gone, or is someone else's.
    }
  }
}

/** A variable of this process or of its nearest ancestor that has it: sudo passes few on. */
export function inheritedVariable(name: string, pid = process.pid): string | undefined {
  const variables = readIfPresent(`/proc/${pid}/environ`)?.split('\0');
  const found = variables?.find((variable) => variable.startsWith(`${name}=`));
  if (found !== undefined) return found.slice(name.length + 1);
  const parent = Number(/^PPid:\s*(\d+)/m.exec(readIfPresent(`/proc/${pid}/status`) ?? '')?.[1]);
  return parent > 0 ? inheritedVariable(name, parent) : undefined;
}
