/** Runs pieces of work one after the other. One that fails does not hold up the next. */
export class Lock {
  private last: Promise<unknown> = Promise.resolve();
  private holders = 0;

  /** No work runs or waits. */
  get isFree(): boolean {
    return this.holders === 0;
  }

  hold<Result>(work: () => Promise<Result>): Promise<Result> {
    this.holders++;
    const result = this.last.then(work).finally(() => this.holders--);
    this.last = result.catch(() => undefined);
    return result;
  }
}
