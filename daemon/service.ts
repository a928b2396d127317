import { isDeepStrictEqual } from 'node:util';
import { version } from '../package.json';
import { errorMessage, Failure } from './base/failure.ts';
import { createLog, type Log, tee } from './base/log.ts';
import { SerialTask } from './base/serial-task.ts';
import type { Config } from './config/config.ts';
import type { HmacKeyring } from './config/keyring.ts';
import { load, type Loaded, overlaid, type Overlay } from './config/load.ts';
import { Daemon, type DaemonOutputs } from './daemon.ts';
import { requireNetAdmin } from './linux/privileges.ts';
import { UndoFile } from './linux/undo-file.ts';
import { type Finding, problem } from './model/finding.ts';
import { answer } from './northbound/control/answers.ts';
import { ControlServer } from './northbound/control/server.ts';
import type { DaemonView } from './northbound/daemon-view.ts';
import { EventFeed } from './northbound/events.ts';
import { Recorder } from './northbound/record/recorder.ts';
import { WebServer } from './northbound/web/server.ts';
import { createSite, MAP_SERVER } from './northbound/web/site.ts';
import { SystemdNotifier } from './runtime/systemd-notifier.ts';
import { Services } from './services/services.ts';
import type { Surroundings } from './services/surroundings.ts';
import { Host } from './southbound/host.ts';

/** The life of the process: it starts a daemon, replaces it when the settings change, and stops it. */
export class Service implements Surroundings, DaemonOutputs {
  readonly events = new EventFeed();
  readonly sent = { packets: 0, bytes: 0 };
  readonly log: Log;
  readonly systemd: SystemdNotifier;
  readonly recorder: Recorder;
  readonly services: Services;
  readonly undoFile = new UndoFile();
  private readonly journal: ReturnType<typeof createLog>;
  private readonly web: WebServer;
  private readonly changing = new SerialTask(() => this.reconfigure());
  /** The file with the overlay on it. */
  private running: Loaded;
  private laid: { readonly settings: Overlay; readonly timer: NodeJS.Timeout } | undefined;
  private mustRead = false;
  private refusal: string | undefined;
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
    const { config, keyring } = (this.running = loaded);
    this.journal = createLog(config.logLevel);
    this.log = tee(this.journal, (level, message) => this.events.log(level, message));
    this.systemd = new SystemdNotifier(process.env, this.log);
    this.services = new Services(this);
    this.host = new Host(config, this.undoFile, this.log);
    this.daemon = new Daemon(config, this.host, keyring, this);
    this.recorder = new Recorder(
      () => this.config,
      () => this.view,
      this.log,
    );
    this.web = new WebServer(createSite(this), MAP_SERVER, this.log);
  }

  get config(): Config {
    return this.running.config;
  }

  get keyring(): HmacKeyring | undefined {
    return this.running.keyring;
  }

  get view(): DaemonView {
    return this.daemon.view;
  }

  get problems(): Finding[] {
    const { flaw } = this.loaded;
    return [
      ...(flaw ? [problem('configuration', flaw.message, 'mend the file')] : []),
      ...this.daemon.problems,
      ...this.services.problems,
    ];
  }

  /** Call `stop` afterwards, even if this fails. */
  async start(): Promise<void> {
    requireNetAdmin();
    this.warnOf(this.loaded);
    this.starting = this.startDaemon();
    void this.recorder.resumeAfter(this.starting);
    await this.starting;
    this.log.info(`manetd ${version} is running ${this.config.protocol}`);
    this.web.listenOn(this.config.web);
    this.services.followSettings();
    this.systemd.announce('READY');
  }

  /** Rejects only if neither the new settings nor the old will run. */
  reload(): Promise<void> {
    this.mustRead = true;
    return this.changing.run();
  }

  async overlay(settings: Overlay | undefined, untilMs = 0): Promise<string | undefined> {
    const lift = (): void => void this.overlay(undefined);
    clearTimeout(this.laid?.timer);
    this.laid = settings && { settings, timer: setTimeout(lift, untilMs - performance.now()) };
    await this.changing.run();
    return this.refusal;
  }

  /** Leaves the machine as it was found. Resolves with whether all of that went well. */
  async stop(signal: NodeJS.Signals | undefined): Promise<boolean> {
    this.isStopping = true;
    await this.changing.idle();
    if (signal) this.log.info(`stopping on ${signal}`);
    this.systemd.announce('STOPPING');
    this.web.listenOn(undefined);
    await this.services.stop();
    await this.recorder.suspend();
    const results = [await this.daemon.stop('remove-routes'), await this.host.restore()];
    this.server?.control.close();
    this.undoFile.discard();
    return this.isClean && results.every(Boolean);
  }

  /** What can be refused comes first, before anything on the machine is changed. */
  private async startDaemon(): Promise<void> {
    this.daemon.claimPorts();
    const path = this.config.socket;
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

  /** Reloads and a drill's phases wait in this one queue. */
  private async reconfigure(): Promise<void> {
    await this.starting;
    if (this.isStopping) return;
    const { running: before, mustRead, host, log } = this;
    [this.mustRead, this.refusal] = [false, undefined];
    if (mustRead) this.systemd.announce('RELOADING');
    try {
      const loaded = mustRead ? await this.readFileAgain() : this.loaded;
      await this.change(overlaid(loaded, this.laid?.settings));
      // The node may be reachable only through the cell that it has just left.
      const refusal = this.host !== host && (await this.host.radio?.refusal());
      if (refusal) throw new Failure(refusal);
      this.loaded = loaded;
      if (mustRead) log.info(`${this.file} is reloaded; running ${this.config.protocol}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(`the running settings stay: ${errorMessage(error)}`);
      await this.change(before);
      // A wrong file must not keep a phase from beginning or ending.
      if (mustRead) await this.reconfigure();
      else this.refusal = error.message;
    }
    this.web.listenOn(this.config.web);
    this.services.followSettings();
    void this.recorder.followSettings();
    if (mustRead) this.systemd.announce('READY');
  }

  private async readFileAgain(): Promise<Loaded> {
    const loaded = await load(this.file);
    if (loaded.flaw) throw loaded.flaw;
    this.warnOf(loaded);
    return loaded;
  }

  private warnOf({ warnings, flaw }: Loaded): void {
    for (const warning of warnings) this.log.warn(warning);
    if (flaw) this.log.warn(flaw.message);
  }

  private async change(loaded: Loaded): Promise<void> {
    const { config: before, keyring } = this.running;
    const { config } = loaded;
    this.journal.level = config.logLevel;
    const { logLevel, keyFile, web, record, services, takesDrills } = config;
    const beside = { logLevel, keyFile, web, record, services, takesDrills };
    if (
      Boolean(keyring) === Boolean(loaded.keyring) &&
      isDeepStrictEqual({ ...before, ...beside }, config)
    ) {
      if (loaded.keyring) keyring?.replaceWith(loaded.keyring);
      this.running = { ...loaded, keyring };
      return;
    }

    const keeps = (...keys: (keyof Config)[]): boolean =>
      keys.every((key) => isDeepStrictEqual(before[key], config[key]));
    // Under the same protocol, the old routes go on forwarding until the new engine has its own.
    const routes = keeps('mesh', 'radio', 'protocol') ? 'leave-routes' : 'remove-routes';
    this.running = loaded;
    if (!(await this.daemon.stop(routes))) this.isClean = false;
    if (!keeps('mesh', 'radio')) {
      if (!(await this.host.restore())) this.isClean = false;
      this.host = new Host(config, this.undoFile, this.log);
    }
    this.daemon = new Daemon(config, this.host, loaded.keyring, this);
    await this.startDaemon();
  }
}
