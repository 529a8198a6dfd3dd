/**
 * Packs many small objects into one array of numbers, for a message between threads. Cloning the objects
 * themselves would take longer than all else that the main thread does for a case.
 */

/** A message's content: the numbers, and the values that are not numbers. */
export interface Pack {
  numbers: Float64Array<ArrayBuffer>;
  others: unknown[];
}

/** `read` must take what `write` gave, in the same order. */
export interface Codec<T> {
  write(item: T, to: PackWriter): void;
  read(from: PackReader): T;
}

/** A codec that leaves an item to structured cloning, for items that are rare or large. */
export function cloned<T>(): Codec<T> {
  return { write: (item, to) => to.other(item), read: (from) => from.other() };
}

export class PackWriter {
  #numbers = new Float64Array(1024);
  #used = 0;
  #others = new Map<unknown, number>();

  number(value: number): void {
    this.#makeRoom(1);
    this.#numbers[this.#used++] = value;
  }

  array(values: Float64Array): void {
    this.#makeRoom(1 + values.length);
    this.#numbers[this.#used++] = values.length;
    this.#numbers.set(values, this.#used);
    this.#used += values.length;
  }

  list(values: readonly number[]): void {
    this.#makeRoom(1 + values.length);
    this.#numbers[this.#used++] = values.length;
    for (let i = 0; i < values.length; i++) this.#numbers[this.#used++] = values[i];
  }

  /** Writes a value that is not a number. It is sent once per pack, however often it is written. */
  other(value: unknown): void {
    if (!this.#others.has(value)) this.#others.set(value, this.#others.size);
    this.number(this.#others.get(value)!);
  }

  /** Writes an item after its end offset, so that the reader can skip it and decode it later. */
  deferred<T>(codec: Codec<T>, item: T): void {
    const place = this.#used;
    this.number(0);
    codec.write(item, this);
    this.#numbers[place] = this.#used;
  }

  /** Returns all that has been written since the last call, and starts a new pack. */
  take(): Pack {
    const pack = { numbers: this.#numbers.slice(0, this.#used), others: [...this.#others.keys()] };
    this.#used = 0;
    this.#others.clear();
    return pack;
  }

  #makeRoom(more: number): void {
    if (this.#used + more <= this.#numbers.length) return;
    const larger = new Float64Array(2 * (this.#used + more));
    larger.set(this.#numbers);
    this.#numbers = larger;
  }
}

export class PackReader {
  #numbers: Float64Array;
  #buffer: ArrayBuffer;
  #others: unknown[];
  #at: number;

  constructor(readonly pack: Pack, at: number = 0) {
    const { numbers, others } = pack;
    this.#at = at;
    this.#numbers = numbers;
    this.#buffer = numbers.buffer;
    this.#others = others;
  }

  get isEmpty(): boolean {
    return this.#at === this.#numbers.length;
  }

  number(): number {
    return this.#numbers[this.#at++];
  }

  /** Returns a view, not a copy, so holding it keeps the whole pack in memory. */
  array(): Float64Array {
    const length = this.#numbers[this.#at++] | 0;
    return new Float64Array(this.#buffer, 8 * ((this.#at += length) - length), length);
  }

  list(): number[] {
    const values = new Array<number>(this.#numbers[this.#at++] | 0);
    for (let i = 0; i < values.length; i++) values[i] = this.#numbers[this.#at++];
    return values;
  }

  /**
   * Skips an item, and returns a function that decodes it. Until then it is no work for the garbage
   * collector.
   */
  deferred<T>(codec: Codec<T>): () => T {
    const at = this.#at + 1;
    this.#at = this.#numbers[this.#at] | 0;
    return () => codec.read(new PackReader(this.pack, at));
  }

  other<T>(): T {
    return this.#others[this.#numbers[this.#at++]] as T;
  }
}
