import { isDeepStrictEqual } from 'node:util';
import { version } from '../package.json';
import { type Config, loadConfig } from './config/config.ts';
import { answer } from './control/answers.ts';
import { ControlServer } from './control/server.ts';
import { Daemon } from './daemon.ts';
import { errorMessage, Failure } from './failure.ts';
import { Host } from './host.ts';
import { requireNetAdmin } from './linux/privileges.ts';
import { createLog } from './log.ts';
import { SerialTask } from './serial-task.ts';
import { Supervisor } from './supervisor.ts';

/** The life of the process: it starts a daemon, replaces it when the file changes, and stops it. */
export class Service {
  private readonly log: ReturnType<typeof createLog>;
  private readonly supervisor: Supervisor;
  private readonly reloading = new SerialTask(() => this.readFileAgain());
  private host: Host;
  private daemon: Daemon;
  private server: { readonly path: string; readonly control: ControlServer } | undefined;
  private isClean = true;
  private starting: Promise<void> | undefined;
  private isStopping = false;

  constructor(
    private readonly file: string,
    private config: Config,
  ) {
    this.log = createLog(config.logLevel);
    this.supervisor = new Supervisor(process.env, this.log);
    this.host = new Host(config, this.log);
    this.daemon = new Daemon(config, this.host, this.supervisor, this.log);
  }

  /** Call `stop` afterwards, even if this fails. */
  async start(): Promise<void> {
    requireNetAdmin();
    await (this.starting = this.startDaemon());
    this.log.info(`manetd ${version} is running ${this.config.protocol}`);
    this.supervisor.announce('READY');
  }

  /** Rejects only if neither the new settings nor the old will run. */
  reload(): Promise<void> {
    return this.reloading.run();
  }

  /** Leaves the machine as it was found. Resolves with whether all of that went well. */
  async stop(signal: NodeJS.Signals | undefined): Promise<boolean> {
    this.isStopping = true;
    await this.reloading.idle();
    if (signal) this.log.info(`stopping on ${signal}`);
    this.supervisor.announce('STOPPING');
    const results = [await this.daemon.stop('remove-routes'), await this.host.restore()];
    this.server?.control.close();
    return this.isClean && results.every(Boolean);
  }

  /** What can be refused comes first, before anything on the machine is changed. */
  private async startDaemon(): Promise<void> {
    this.daemon.claimPorts();
    const path = this.config.socket;
    if (path !== this.server?.path) {
      const control = await ControlServer.listen(path, (line) => answer(line, this.daemon.subject));
      this.server?.control.close();
      this.server = { path, control };
    }
    await this.daemon.start();
  }

  private async readFileAgain(): Promise<void> {
    await this.starting;
    if (this.isStopping) return;
    const { config: before, log } = this;
    this.supervisor.announce('RELOADING');
    try {
      await this.change(loadConfig(this.file));
      log.info(`${this.file} is reloaded; running ${this.config.protocol}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(`the running settings stay: ${errorMessage(error)}`);
      await this.change(before);
    }
    this.supervisor.announce('READY');
  }

  private async change(next: Config): Promise<void> {
    const keeps = (...keys: (keyof Config)[]): boolean =>
      keys.every((key) => isDeepStrictEqual(this.config[key], next[key]));
    const keepsDaemon = isDeepStrictEqual({ ...this.config, logLevel: next.logLevel }, next);
    const keepsHost = keeps('mesh', 'radio');
    // Under the same protocol, the old routes go on forwarding until the new engine has its own.
    const routes = keepsHost && keeps('protocol') ? 'leave-routes' : 'remove-routes';
    this.config = next;
    this.log.level = next.logLevel;
    if (keepsDaemon) return;

    if (!(await this.daemon.stop(routes))) this.isClean = false;
    if (!keepsHost) {
      if (!(await this.host.restore())) this.isClean = false;
      this.host = new Host(next, this.log);
    }
    this.daemon = new Daemon(next, this.host, this.supervisor, this.log);
    await this.startDaemon();
  }
}
