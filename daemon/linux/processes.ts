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

/** A variable of this process or of its nearest ancestor that has it: sudo passes few on. */
export function inheritedVariable(name: string, pid = process.pid): string | undefined {
  const variables = readIfPresent(`/proc/${pid}/environ`)?.split('\0');
  const found = variables?.find((variable) => variable.startsWith(`${name}=`));
  if (found !== undefined) return found.slice(name.length + 1);
  const parent = Number(/^PPid:\s*(\d+)/m.exec(readIfPresent(`/proc/${pid}/status`) ?? '')?.[1]);
  return parent > 0 ? inheritedVariable(name, parent) : undefined;
}
