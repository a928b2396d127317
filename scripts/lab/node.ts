import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { stringify } from 'ini';
import { nodeName } from '../../daemon/config/values.ts';
import { query } from '../../daemon/manetctl/client.ts';
import type { Request, Results } from '../../daemon/model/control-protocol.ts';
import { formatAddress } from '../../protocols/core/address.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import type { Input, LabProcess, Outcome } from './process.ts';
import type { Sandbox } from './sandbox.ts';
import type { Radio } from './topology.ts';
import { waitFor } from './wait.ts';

export const MANETD = fileURLToPath(new URL('../../dist/manetd.cjs', import.meta.url));
export const MANETCTL = fileURLToPath(new URL('../../dist/manetctl.cjs', import.meta.url));

/** Sections of the configuration file. */
export type DaemonSettings = Readonly<Record<string, Readonly<Record<string, string | number>>>>;

export interface KernelRouteEntry {
  readonly dst: string;
  readonly gateway?: string;
  readonly dev?: string;
  readonly table?: string;
  readonly type?: string;
}

/** One node of the lab: a network namespace, and the daemon in it. */
export class LabNode {
  readonly address: string;
  readonly configFile: string;
  readonly socket: string;
  readonly recordings: string;
  /** The manetd that it starts: today's, or a released one. */
  program = MANETD;
  daemon: LabProcess | undefined;

  constructor(
    private readonly sandbox: Sandbox,
    readonly name: string,
    /** Made by the lab, since a name from a file may be anything. */
    readonly namespace: string,
    readonly radios: readonly [Radio, ...Radio[]],
  ) {
    this.address = formatAddress(radios[0].address);
    this.configFile = `/run/${namespace}.conf`;
    this.socket = `/run/${namespace}.sock`;
    this.recordings = `/run/${namespace}-recordings`;
  }

  spawn(command: readonly string[], input?: Input): LabProcess {
    return this.sandbox.spawn(['ip', 'netns', 'exec', this.namespace, ...command], input);
  }

  /** Runs a shell command, and returns its output. */
  sh(script: string): Promise<string> {
    return this.spawn(['sh', '-ec', script]).output();
  }

  configure(settings: DaemonSettings = {}): void {
    const interfaces = this.radios.map(({ name }) => name).join(', ');
    const mesh = { interface: interfaces, name: nodeName.parse(this.name) ?? '', ...settings.mesh };
    const record = { directory: this.recordings, ...settings.record };
    const text = stringify({ ...settings, mesh, record, control: { socket: this.socket } });
    writeFileSync(this.sandbox.hostPath(this.configFile), text);
  }

  /** `wrapper` is a command to run it under. */
  launchDaemon(settings?: DaemonSettings, wrapper: readonly string[] = []): LabProcess {
    this.configure(settings);
    return (this.daemon = this.spawn([...wrapper, this.program, '--config', this.configFile]));
  }

  /** Resolves when it has started. */
  async startDaemon(
    settings?: DaemonSettings,
    wrapper: readonly string[] = [],
  ): Promise<LabProcess> {
    const daemon = this.launchDaemon(settings, wrapper);
    const isUp = async (): Promise<boolean> =>
      !daemon.running || Boolean(await this.query({ command: 'status' }));
    await waitFor(`manetd on ${this.name}`, isUp);
    if (!daemon.running) await daemon.output();
    return daemon;
  }

  manetctl(...args: string[]): Promise<Outcome> {
    return this.spawn([MANETCTL, '--socket', this.socket, ...args]).ended;
  }

  query<R extends Request>(request: R): Promise<Results[R['command']]> {
    return query(this.sandbox.hostPath(this.socket), request);
  }

  /** All that the daemon may touch. */
  machineState(): Promise<string> {
    return this.sh(`ip -4 route show table all; ip rule; ip -4 -brief address; ls /sys/class/net
      nft list ruleset; ls ${this.socket}* 2>&1 || true
      cd /proc/sys/net/ipv4; grep -r . ip_forward conf neigh`);
  }

  /** What `ip route show` prints for the selector. */
  async kernelRoutes(selector: string): Promise<KernelRouteEntry[]> {
    return JSON.parse(await this.sh(`ip -json -4 route show ${selector}`)) as KernelRouteEntry[];
  }

  /** The gateway that the kernel gives such a packet. Undefined if it has none. */
  async kernelNextHop(destination: string, traffic: Traffic = 'all'): Promise<string | undefined> {
    const selector = traffic === 'all' ? [] : ['ipproto', traffic];
    const { code, stdout } = await this.spawn([
      'ip',
      '-json',
      'route',
      'get',
      destination,
      ...selector,
    ]).ended;
    return code === 0 ? (JSON.parse(stdout) as KernelRouteEntry[])[0]?.gateway : undefined;
  }
}
