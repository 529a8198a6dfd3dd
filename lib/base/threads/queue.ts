/** A FIFO queue on two stacks. `Array.shift` takes linear time once there are thousands of items. */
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
