import { pages } from './routines.ts';

const HUGE_PAGE = 2 ** 21;

interface Gap {
  start: number;
  end: number;
}

/** One stretch of memory, handed out from its lowest free address so that the same bytes stay in the cache. */
export class Slab {
  readonly buffer: ArrayBuffer;
  /** In order, and never touching. */
  private readonly gaps: Gap[];
  /** How far up the slab has been used: at all, and since the last trim. */
  private reach = { resident: 0, recent: 0 };

  constructor(bytes: number) {
    this.buffer = new ArrayBuffer(bytes + HUGE_PAGE);
    const start = pages?.bytesToAlignment(new Uint8Array(this.buffer, 0, 1), HUGE_PAGE) ?? 0;
    pages?.preferHugePages(new Float32Array(this.buffer, start, bytes / 4));
    this.gaps = [{ start, end: start + bytes }];
  }

  /** The offset of `bytes` free bytes, if there are so many together. */
  take(bytes: number): number | undefined {
    const place = this.gaps.findIndex(({ start, end }) => end - start >= bytes);
    if (place < 0) return undefined;
    const gap = this.gaps[place];
    gap.start += bytes;
    if (gap.start === gap.end) this.gaps.splice(place, 1);
    this.reach.recent = Math.max(this.reach.recent, gap.start);
    return gap.start - bytes;
  }

  giveBack(start: number, bytes: number): void {
    const { gaps } = this;
    const place = gaps.findLastIndex((gap) => gap.start < start) + 1;
    const joinsBefore = place > 0 && gaps[place - 1].end === start;
    const joinsAfter = place < gaps.length && gaps[place].start === start + bytes;
    const merged = {
      start: joinsBefore ? gaps[place - 1].start : start,
      end: joinsAfter ? gaps[place].end : start + bytes,
    };
    gaps.splice(place - Number(joinsBefore), Number(joinsBefore) + Number(joinsAfter), merged);
  }

  /** Starts making the lowest `bytes` of a new slab resident. */
  prepare(bytes: number): void {
    const [gap] = this.gaps;
    const floats = Math.floor(Math.min(bytes, gap.end - gap.start) / 4);
    pages?.populateMeanwhile(new Float32Array(this.buffer, gap.start, floats));
    this.reach.resident = gap.start + 4 * floats;
  }

  /** Gives the system back the free pages above all recent use. */
  trim(): void {
    const { resident, recent } = this.reach;
    for (const gap of this.gaps) {
      const [from, to] = [Math.max(gap.start, recent), Math.min(gap.end, resident)];
      if (to - from >= HUGE_PAGE) pages?.discard(new Float32Array(this.buffer, from, (to - from) / 4));
    }
    this.reach = { resident: Math.max(resident, recent), recent: 0 };
  }
}
