/** Matches the names in a header with the entries of parameters. */
import { loosely } from "../../base/tabular/layout.ts";
import { entryNames } from "../../problem/language/definition.ts";

/** An entry as MATLAB's `writetable` and R name it: `r_1`, `r.1`, `r1`, or `r_0_` from `r[0]`. */
const NUMBERED = /^(.*?[^_. ])[_. ]?(\d+)_?$/;

/** Names of scalars and vectors, whose entries a header may have. */
export class Entries {
  readonly all: string[];
  #bySpelling: Map<string, string[]>;

  /** `reserved` names mean something else, and are never taken for a numbered entry. */
  constructor(readonly sizes: Map<string, number>, readonly reserved: string[] = []) {
    this.all = [...sizes].flatMap(([name, size]) => entryNames(name, size));
    this.#bySpelling = Map.groupBy(this.all, loosely);
  }

  /** The entries that match a name loosely, as in another letter case. An exact match excludes the others. */
  named(name: string): string[] {
    const alike = this.#bySpelling.get(loosely(name)) ?? [];
    return alike.includes(name) ? [name] : alike;
  }

  has = (name: string): boolean =>
    this.named(name).length > 0 || this.#numbered(name) !== undefined;

  /**
   * For each name of a header, the entries that it may mean. Numbered entries count from 1, unless
   * the header shows that they count from 0; `renamed` says how each was taken.
   */
  match(header: string[]): { matches: string[][]; renamed: string[] } {
    const numbered = header.map((name) => this.#numbered(name));
    const renamed: string[] = [];
    const firstOf = (vector: string): number => {
      const own = numbered.flatMap((one) => one?.vector === vector ? one.number : []);
      if (own.includes(0)) return 0;
      return own.includes(this.sizes.get(vector)!) || !numbered.some((one) => one?.number === 0)
        ? 1
        : 0;
    };
    const matches = header.map((name, place) => {
      if (numbered[place] === undefined) return this.named(name);
      const { vector, number } = numbered[place];
      const entries = this.named(`${vector}[${number - firstOf(vector)}]`);
      if (entries.length > 0) renamed.push(`${name} as ${entries[0]}`);
      return entries;
    });
    return { matches, renamed };
  }

  #numbered(name: string): { vector: string; number: number } | undefined {
    const [, stem, number] = name.length < 200 && name.match(NUMBERED) || [];
    if (stem === undefined || this.named(name).length > 0) return undefined;
    if (this.sizes.has(name) || this.reserved.includes(name)) return undefined;
    const [first, rival] = this.named(`${stem}[0]`);
    if (first === undefined || rival !== undefined) return undefined;
    const vector = first.slice(0, -"[0]".length);
    return +number <= this.sizes.get(vector)! ? { vector, number: +number } : undefined;
  }
}
