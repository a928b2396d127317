import { mkdirSync, writeFileSync } from 'node:fs';
import type { Lab } from '../lab/lab.ts';
import type { LabProcess } from '../lab/process.ts';

const QUERIES = ['status', 'neighbors', 'routes'] as const;

/** What each node of a trial said and did, for tracing the causes of a result. */
export class TrialLogs {
  private readonly monitors: readonly LabProcess[];

  constructor(
    private readonly lab: Lab,
    private readonly directory: string,
  ) {
    // In UTC, as the daemon's log is.
    const monitor = ['env', 'TZ=UTC', 'ip', '-4', '-tshort', 'monitor', 'route'];
    this.monitors = lab.nodes.map((node) => node.spawn(monitor));
  }

  async save(daemons: readonly LabProcess[]): Promise<void> {
    mkdirSync(this.directory, { recursive: true });
    for (const [index, node] of this.lab.nodes.entries()) {
      const stem = `${this.directory}/${node.name}`;
      const { stdout = '', stderr = '' } = daemons[index] ?? {};
      writeFileSync(`${stem}.log`, stdout + stderr);
      writeFileSync(`${stem}.routes`, this.monitors[index]?.stdout ?? '');
      if (!node.daemon?.running) continue;
      const state: Record<string, unknown> = {};
      for (const command of QUERIES) state[command] = await node.query({ command });
      writeFileSync(`${stem}.json`, JSON.stringify(state, null, 2));
    }
  }
}
