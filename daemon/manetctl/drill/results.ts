import * as fs from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { makeDirectories } from '../../base/directories.ts';
import { errorCode, errorMessage, Failure, UsageError } from '../../base/failure.ts';
import { readIfPresent } from '../../linux/sysfs.ts';
import { type Order, orderSchema, recordingName } from '../../model/drill.ts';
import { makeTables, type Report, writePage } from '../report/report.ts';

const ORDER_FILE = 'drill.json';
const PAGE = 'drill.html';
const REPORT_FILE = /^drill(\.html|(-\w+)?\.csv)$/;

/** The directory of one drill's results. Nothing in it is ever overwritten. */
export class Results {
  constructor(readonly directory: string) {}

  /** Undefined if it has no drill yet. @throws UsageError */
  readOrder(): Order | undefined {
    const file = join(this.directory, ORDER_FILE);
    if (!fs.existsSync(file)) return undefined;
    const parsed = v.safeParse(
      v.pipe(v.string(), v.parseJson(), orderSchema()),
      readIfPresent(file),
    );
    if (parsed.success) return parsed.output;
    throw new UsageError(`${file} is damaged; move it away, or give another --output`);
  }

  /** Before the drill, so that nobody finds out afterwards. @throws UsageError */
  requireUnused(): void {
    const { directory } = this;
    try {
      const names = fs.existsSync(directory) ? fs.readdirSync(directory) : [];
      const taken = names.find((name) => name === ORDER_FILE || REPORT_FILE.test(name));
      if (taken)
        throw new UsageError(`${directory} has results already (${taken}); give another --output`);
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** @throws UsageError */
  create(): void {
    try {
      makeDirectories(this.directory);
      fs.accessSync(this.directory, fs.constants.W_OK);
    } catch (error) {
      throw this.explain(error);
    }
  }

  saveOrder(order: Order): void {
    try {
      fs.writeFileSync(join(this.directory, ORDER_FILE), JSON.stringify(order), { flag: 'wx' });
    } catch (error) {
      throw this.explain(error);
    }
  }

  recordingOf(address: string, { id }: Order): string {
    return join(this.directory, recordingName(address, id));
  }

  get hasReport(): boolean {
    return fs.existsSync(join(this.directory, PAGE));
  }

  /** An earlier report, from fewer recordings, is moved to a folder of its own. @throws Failure */
  report(order: Order, absences: ReadonlyMap<string, string>): Report {
    const recordings = order.nodes
      .toSorted((a, b) => Number(b.address === order.leader) - Number(a.address === order.leader))
      .map(({ address }) => this.recordingOf(address, order))
      .filter((file) => fs.existsSync(file));
    if (recordings.length === 0) return { files: [], drill: undefined, problems: [] };
    this.setAside();
    const page = join(this.directory, PAGE);
    const report = makeTables(recordings, page, {}, absences);
    if (report.drill) writePage(page, report.drill);
    return report;
  }

  private setAside(): void {
    const { directory } = this;
    const earlier = fs.readdirSync(directory).filter((name) => REPORT_FILE.test(name));
    if (earlier.length === 0) return;
    let number = 1;
    while (fs.existsSync(join(directory, `earlier-${number}`))) number++;
    const folder = join(directory, `earlier-${number}`);
    fs.mkdirSync(folder);
    for (const name of earlier) fs.renameSync(join(directory, name), join(folder, name));
  }

  private explain(error: unknown): Failure {
    if (error instanceof Failure) return error;
    const cause = errorCode(error) ?? errorMessage(error);
    return new UsageError(
      `cannot keep results in ${this.directory} (${cause}); give another --output`,
    );
  }
}
