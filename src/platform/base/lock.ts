/** Runs pieces of work one after the other. One that fails does not hold up the next. */
export class Lock {
  private last: Promise<unknown> = Promise.resolve();

  hold<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(work);
    this.last = result.catch(() => undefined);
    return result;
  }
}
