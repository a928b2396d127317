import { isDeepStrictEqual } from 'node:util';
import { version } from '../package.json';
import { errorMessage, Failure } from './base/failure.ts';
import { createLog, type Log, tee } from './base/log.ts';
import { SerialTask } from './base/serial-task.ts';
import type { Config } from './config/config.ts';
import { load, type Loaded } from './config/load.ts';
import { Daemon, type DaemonOutputs } from './daemon.ts';
import { requireNetAdmin } from './linux/privileges.ts';
import { UndoFile } from './linux/undo-file.ts';
import { type Finding, problem } from './model/finding.ts';
import { answer } from './northbound/control/answers.ts';
import { ControlServer } from './northbound/control/server.ts';
import type { DaemonView } from './northbound/daemon-view.ts';
import { EventFeed } from './northbound/events.ts';
import { Recorder } from './northbound/record/recorder.ts';
import type { Sources } from './northbound/sources.ts';
import { WebServer } from './northbound/web/server.ts';
import { SystemdNotifier } from './runtime/systemd-notifier.ts';
import { Host } from './southbound/host.ts';

/** The life of the process: it starts a daemon, replaces it when the file changes, and stops it. */
export class Service implements Sources, DaemonOutputs {
  readonly events = new EventFeed();
  readonly sent = { packets: 0, bytes: 0 };
  readonly log: Log;
  readonly systemd: SystemdNotifier;
  readonly recorder: Recorder;
  private readonly journal: ReturnType<typeof createLog>;
  private readonly web: WebServer;
  private readonly reloading = new SerialTask(() => this.readFileAgain());
  private readonly undoFile = new UndoFile();
  private host: Host;
  private daemon: Daemon;
  private server: { readonly path: string; readonly control: ControlServer } | undefined;
  private isClean = true;
  private starting: Promise<void> | undefined;
  private isStopping = false;

  constructor(
    readonly file: string,
    private loaded: Loaded,
  ) {
    const { config, keyring } = loaded;
    this.journal = createLog(config.logLevel);
    this.log = tee(this.journal, (level, message) => this.events.log(level, message));
    this.systemd = new SystemdNotifier(process.env, this.log);
    this.host = new Host(config, this.undoFile, this.log);
    this.daemon = new Daemon(config, this.host, keyring, this);
    this.recorder = new Recorder(
      () => this.loaded.config,
      () => this.view,
      this.log,
    );
    this.web = new WebServer(this, this.log);
  }

  get view(): DaemonView {
    return this.daemon.view;
  }

  get problems(): Finding[] {
    const { flaw } = this.loaded;
    return [
      ...(flaw ? [problem('configuration', flaw.message, 'mend the file')] : []),
      ...this.daemon.problems,
    ];
  }

  /** Call `stop` afterwards, even if this fails. */
  async start(): Promise<void> {
    requireNetAdmin();
    this.warnOf(this.loaded);
    this.starting = this.startDaemon();
    void this.recorder.resumeAfter(this.starting);
    await this.starting;
    this.log.info(`manetd ${version} is running ${this.loaded.config.protocol}`);
    this.web.listenOn(this.loaded.config.web);
    this.systemd.announce('READY');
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
    this.systemd.announce('STOPPING');
    this.web.listenOn(undefined);
    await this.recorder.suspend();
    const results = [await this.daemon.stop('remove-routes'), await this.host.restore()];
    this.server?.control.close();
    this.undoFile.discard();
    return this.isClean && results.every(Boolean);
  }

  /** What can be refused comes first, before anything on the machine is changed. */
  private async startDaemon(): Promise<void> {
    this.daemon.claimPorts();
    const path = this.loaded.config.socket;
    if (path !== this.server?.path) {
      const control = await ControlServer.listen(path, (line, client) =>
        answer(line, client, this),
      );
      this.server?.control.close();
      this.server = { path, control };
      this.undoFile.open(`${path}.undo`);
    }
    await this.daemon.start();
  }

  private async readFileAgain(): Promise<void> {
    await this.starting;
    if (this.isStopping) return;
    const { loaded: before, host, log } = this;
    this.systemd.announce('RELOADING');
    try {
      const loaded = await load(this.file);
      if (loaded.flaw) throw loaded.flaw;
      this.warnOf(loaded);
      await this.change(loaded);
      // The node may be reachable only through the cell that it has just left.
      const refusal = this.host !== host && (await this.host.radio?.refusal());
      if (refusal) throw new Failure(refusal);
      log.info(`${this.file} is reloaded; running ${this.loaded.config.protocol}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(`the running settings stay: ${errorMessage(error)}`);
      await this.change(before);
    }
    this.web.listenOn(this.loaded.config.web);
    void this.recorder.followSettings();
    this.systemd.announce('READY');
  }

  private warnOf({ warnings, flaw }: Loaded): void {
    for (const warning of warnings) this.log.warn(warning);
    if (flaw) this.log.warn(flaw.message);
  }

  private async change(loaded: Loaded): Promise<void> {
    const { config: before, keyring } = this.loaded;
    const { config } = loaded;
    this.journal.level = config.logLevel;
    const { logLevel, keyFile, web, record } = config;
    if (
      Boolean(keyring) === Boolean(loaded.keyring) &&
      isDeepStrictEqual({ ...before, logLevel, keyFile, web, record }, config)
    ) {
      if (loaded.keyring) keyring?.replaceWith(loaded.keyring);
      this.loaded = { ...loaded, keyring };
      return;
    }

    const keeps = (...keys: (keyof Config)[]): boolean =>
      keys.every((key) => isDeepStrictEqual(before[key], config[key]));
    // Under the same protocol, the old routes go on forwarding until the new engine has its own.
    const routes = keeps('mesh', 'radio', 'protocol') ? 'leave-routes' : 'remove-routes';
    this.loaded = loaded;
    if (!(await this.daemon.stop(routes))) this.isClean = false;
    if (!keeps('mesh', 'radio')) {
      if (!(await this.host.restore())) this.isClean = false;
      this.host = new Host(config, this.undoFile, this.log);
    }
    this.daemon = new Daemon(config, this.host, loaded.keyring, this);
    await this.startDaemon();
  }
}
