import { getOrCreate } from '../../../protocols/core/collections.ts';
import { Failure } from '../../base/failure.ts';
import type { Entry, EntryOf } from '../../model/recording-format.ts';
import type { Input } from './inputs.ts';
import { linesOf, type Span } from './lines.ts';
import type { Progress } from './progress.ts';

/** Enough to tie two clocks, however long they run. */
const MAX_STAMPS = 128;

const KEPT = ['node', 'names', 'mark', 'drill', 'flow', 'drill-end'] as const;
type Kept = EntryOf<(typeof KEPT)[number]>;

const isKept = (entry: Entry): entry is Kept => KEPT.some((type) => type === entry.type);

/** The pings of another run that this one has heard, thinned evenly. */
class Stamps {
  all: Pick<EntryOf<'clock'>, 't' | 'theirs'>[] = [];
  private seen = 0;
  private stride = 1;

  add({ t, theirs }: EntryOf<'clock'>): void {
    if (this.seen++ % this.stride !== 0 || this.all.push({ t, theirs }) <= MAX_STAMPS) return;
    this.all = this.all.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }
}

/** What one process recorded, on a clock of its own. Most of its lines stay in the file. */
export class RecordedRun {
  /** By the other run's id. */
  readonly stamps = new Map<number, Stamps>();
  lines = 0;
  lastMs = 0;
  private readonly kept: Kept[] = [];
  /** Of the lines that were sound. */
  private readonly spans: Span[] = [];

  constructor(
    private readonly input: Input,
    readonly start: EntryOf<'start'>,
  ) {}

  get file(): string {
    return this.input.file;
  }

  get bytes(): number {
    return this.spans.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  add(entry: Entry, { start, end }: Span): void {
    const last = this.spans.at(-1);
    if (last?.end === start) last.end = end;
    else this.spans.push({ start, end });
    this.lines++;
    if (entry.type === 'clock') getOrCreate(this.stamps, entry.run, () => new Stamps()).add(entry);
    if (isKept(entry)) this.kept.push(entry);
  }

  entriesOf<Type extends Kept['type']>(type: Type): Extract<Kept, { type: Type }>[] {
    return this.kept.filter((entry): entry is Extract<Kept, { type: Type }> => entry.type === type);
  }

  /** Its lines were checked at the first reading. */
  *readAgain(progress: Progress): Generator<Entry> {
    try {
      for (const { text, start, end } of linesOf(this.input.path, this.spans)) {
        progress.advance(end - start);
        if (!text.startsWith('{"type":"clock"')) yield JSON.parse(text.trim()) as Entry;
      }
    } catch {
      throw new Failure(`${this.file} has changed while it was read; try again`);
    }
  }
}
