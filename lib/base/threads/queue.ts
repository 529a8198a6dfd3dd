/** First in, first out. An array's own `shift` moves all the other items, once there are thousands. */
export class Queue<T> {
  #arriving: T[] = [];
  #leaving: T[] = [];

  get length(): number {
    return this.#arriving.length + this.#leaving.length;
  }

  push(item: T): void {
    this.#arriving.push(item);
  }

  shift(): T | undefined {
    if (this.#leaving.length === 0) {
      [this.#leaving, this.#arriving] = [this.#arriving.reverse(), []];
    }
    return this.#leaving.pop();
  }
}
