import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Deployment } from '../config/deployment.ts';
import { blames, ClipwrightError, describeError } from '../errors/errors.ts';
import { ALL_BUSY, behaviourOf, type Failure, INTERRUPTED, PROMPT_ATTEMPTS } from '../errors/failures.ts';
import { willLast } from '../storage/results.ts';
import type { ObjectInfo } from '../storage/store.ts';
import type { Timings } from '../telemetry/timings.ts';
import { type Job, type JobTask, NoWorker, type Report, type Runner, type Unawaited } from './job.ts';
import { amend, claim, failed, type JobRecord, LEASE_MS, readJobRecord, stands } from './record.ts';
import { budgetFor, hasFreeSlot, takeSlots } from './slots.ts';

export interface Progress {
  readonly state: 'absent' | 'working' | 'failed';
  readonly percent: number;
  readonly error?: Failure;
}

/** Ends a request whose job has no output yet. */
export class Unfinished extends Error {
  override readonly name = 'Unfinished';
  readonly progress: Progress;

  constructor(progress: Progress) {
    super(`The job is ${progress.state}`);
    this.progress = progress;
  }
}

/**
 * Gets a job's output, which `find` has just failed to find.
 * @param patienceMs gives up sooner than the request's own deadline.
 * @throws Unfinished when the output is not there in time, or the job's failure.
 */
export type EnsureOutput = <T>(job: Job, find: () => Promise<T | undefined>, patienceMs?: number) => Promise<T>;

export interface Wait {
  /** On the clock of `performance.now()`. */
  readonly deadline: number;
  readonly timings: Timings;
  /** The caller is no viewer, so its jobs wait for a slot of the stack's budget. */
  readonly unawaited?: Unawaited;
}

/**
 * How often a waiting request looks for the output, and at most how often it reads the record, which only tells of
 * failure. A remote store bills each request.
 */
const POLL_MS = {
  local: { first: 40, last: 500, record: 0 },
  remote: { first: 80, last: 500, record: 1_000 },
};
/** A flight's end wakes its requests. With many flights they look less often meanwhile, or looking would take all the time. */
const POLL_MS_PER_FLIGHT = 20;
/** A split job that shows no life for this long is short of workers, and waiting viewers may be what holds their places. */
const STARVED_MS = 10_000;
const REPORT_MS = 150;
const BUDGET_PAUSE_MS = 1_500;
const ABSENT: Progress = { state: 'absent', percent: 0 };

/** A run of a job that this process started. Its end only cuts a wait short; the records decide. */
interface Flight {
  readonly task: JobTask;
  readonly ended: AbortSignal;
  report?: Report;
  /** It found no worker, and is worth starting again. */
  turnedAway?: boolean;
}

/** A job's output, if it is stored and will outlast a viewing. */
export async function lastingOutput(deployment: Deployment, job: Job): Promise<ObjectInfo | undefined> {
  const info = await deployment.cache.head(job.outputKey);
  return info && willLast(info, deployment.resultLifetimeSeconds) ? info : undefined;
}

/** Sees that each job runs once, however many requests on however many machines want it. */
export class JobCoordinator {
  readonly #deployment: Deployment;
  readonly #runner: Runner;
  readonly #flights = new Map<string, Flight>();

  constructor(deployment: Deployment, runner: Runner) {
    this.#deployment = deployment;
    this.#runner = runner;
  }

  /** Starts a job if nobody has, and waits for it. The job outlives the wait. */
  waiting(wait: Wait): EnsureOutput {
    return (job, find, patienceMs = Number.POSITIVE_INFINITY) =>
      this.#ensureOutput(job, find, { ...wait, deadline: Math.min(wait.deadline, performance.now() + patienceMs) });
  }

  /** Starts nothing and waits for nothing. */
  readonly watching: EnsureOutput = async (job, find) => {
    const { record } = await readJobRecord(this.#deployment, job.recordKey);
    const found = await find();
    if (found !== undefined) return found;
    if (!record) throw new Unfinished(ABSENT);
    const { failure, percent = 0 } = record;
    if (!failure) throw new Unfinished({ state: 'working', percent });
    const culprit = behaviourOf(failure).blames;
    if (culprit === 'absence' && stands(record)) throw ClipwrightError.from(failure);
    const isRoutine = ['absence', 'change', 'load'].includes(culprit);
    throw new Unfinished(isRoutine ? ABSENT : { state: 'failed', percent: 0, error: failure });
  };

  /** Starts a job that a viewer is likely to want soon, unless it is done or under way. It never fails. */
  async startAhead(job: Job, unawaited: Unawaited = 'later'): Promise<void> {
    try {
      if (await lastingOutput(this.#deployment, job)) return;
      const { record } = await readJobRecord(this.#deployment, job.recordKey);
      if (!record || !stands(record)) await this.queue(job, { unawaited });
    } catch (error) {
      this.#warn('A job could not be started ahead', error);
    }
  }

  /**
   * Hands a job to a worker, and neither waits nor fails. The worker takes the lease on beginning, which may be
   * minutes away: until then a viewer who needs the output can claim the job. Work that nobody waits for is dropped
   * while the budget is spent.
   */
  async queue(job: Job, terms: Pick<JobTask, 'unawaited' | 'background'> = {}): Promise<void> {
    try {
      // The worker would find that out too, but only by taking a place that a viewer may need.
      const budget = terms.unawaited && budgetFor(this.#deployment, terms.unawaited);
      if (budget && !(await hasFreeSlot(this.#deployment, budget))) return;
      await this.#runner.start({ type: 'job', job, owner: randomUUID(), ahead: true, ...terms });
    } catch (error) {
      this.#warn('A job could not be started ahead', error);
    }
  }

  async #ensureOutput<T>(job: Job, find: () => Promise<T | undefined>, wait: Wait): Promise<T> {
    const { deadline, timings, unawaited } = wait;
    const { cache } = this.#deployment;
    const poll = cache.remote ? POLL_MS.remote : POLL_MS.local;
    const patience = 1 + Math.random() / 2;
    let pollMs = poll.first;
    let claims = 0;
    let awaited: string | undefined;
    for (;;) {
      const seen = await readJobRecord(this.#deployment, job.recordKey);
      const { record } = seen;
      const standing = record && stands(record);
      const { failure } = record ?? {};
      if (failure && (standing || (record?.owner === awaited && behaviourOf(failure).passes !== 'at once')))
        throw ClipwrightError.from(failure);
      if (standing) awaited = record.owner;
      else {
        // The job that was awaited has ended, and may have done so since its output was last looked for.
        const found = awaited && (await find());
        if (found) return found;
        if (claims === PROMPT_ATTEMPTS) throw ClipwrightError.from(failure ?? INTERRUPTED);
        const owner = randomUUID();
        const holder = { recordKey: job.recordKey, owner };
        const budget = unawaited && budgetFor(this.#deployment, unawaited);
        if (budget && !(await hasFreeSlot(this.#deployment, budget))) {
          if (performance.now() >= deadline) throw ClipwrightError.from(ALL_BUSY);
          await sleep(BUDGET_PAUSE_MS * patience);
          continue;
        }
        if (await claim(cache, holder, seen)) {
          if (budget && !(await takeSlots(this.#deployment, budget, holder))) {
            await this.#settle({ type: 'job', job, owner }, ALL_BUSY, () => true);
            continue;
          }
          claims += 1;
          awaited = owner;
          this.#fly({ type: 'job', job, owner, unawaited });
        }
      }
      const flight = this.#flights.get(job.recordKey);
      const mayStarveOthers = standing && !flight && !this.#runner.waitingIsFree;
      if (mayStarveOthers && isStarved(record, patience)) throw ClipwrightError.from(ALL_BUSY);
      const rereadAt = performance.now() + poll.record;
      do {
        const pauseMs = flight ? Math.max(poll.last, poll.record, this.#flights.size * POLL_MS_PER_FLIGHT) : pollMs;
        pollMs = Math.min(poll.last, pollMs * 1.5);
        await rest(Math.min(deadline - performance.now(), pauseMs), flight?.ended ?? this.#runner.endOf?.(job));
        const found = await find();
        // The output is stored a moment before its worker reports how long each step took.
        if (found !== undefined && flight) await rest(REPORT_MS, flight.ended);
        const isLate = found === undefined && performance.now() >= deadline;
        // A host that froze now would leave the job claimed, and the viewer's next request waiting for nobody.
        if (isLate && flight && (await this.#runner.reached?.(flight.task)) === false)
          await rest(LEASE_MS, flight.ended);
        const report = flight?.report;
        timings.add(report?.timings ?? {});
        if (found !== undefined) return found;
        if (report?.failure && report.failure.code !== 'interrupted') throw ClipwrightError.from(report.failure);
        // A viewer hops and so tries again. Any other caller must learn that the job has not begun.
        if (isLate && unawaited && flight?.turnedAway) throw ClipwrightError.from(ALL_BUSY);
        if (isLate) throw new Unfinished({ state: 'working', percent: record?.percent ?? 0 });
      } while (!flight && performance.now() < rereadAt);
      if (flight?.turnedAway) claims = 0;
    }
  }

  #fly(task: JobTask): void {
    const { recordKey } = task.job;
    const ending = new AbortController();
    const flight: Flight = { task, ended: ending.signal };
    // Every waiting request listens to it.
    setMaxListeners(0, flight.ended);
    this.#flights.set(recordKey, flight);
    void this.#runner
      .run(task)
      .then(
        async (report) => {
          if (report.failure) await this.#settle(task, report.failure, () => true);
          return report;
        },
        (error: unknown) => this.#notStarted(flight, error),
      )
      .then((report) => {
        flight.report = report;
        if (this.#flights.get(recordKey) === flight) this.#flights.delete(recordKey);
        ending.abort();
      });
  }

  /** The runner found no worker, or lost touch. A worker that has renewed its lease may be alive, and so keeps it. */
  async #notStarted(flight: Flight, error: unknown): Promise<Report | undefined> {
    const { task } = flight;
    const busy = blames(error, 'load');
    this.#warn('A worker could not be reached', error);
    const failure = busy ? error.toJSON() : INTERRUPTED;
    await this.#settle(task, failure, ({ state }) => state === 'claimed');
    const remedy = error instanceof NoWorker ? error.remedy : undefined;
    flight.turnedAway = remedy === 'wait';
    if (remedy === 'queue' && !task.unawaited) await this.queue(task.job);
    return busy && !flight.turnedAway ? { state: 'failed', failure } : undefined;
  }

  /** Records a failure for a worker that could not do so itself. */
  async #settle({ job, owner }: JobTask, failure: Failure, applies: (record: JobRecord) => boolean): Promise<void> {
    const { cache, settings } = this.#deployment;
    await amend(cache, { recordKey: job.recordKey, owner }, (record) =>
      applies(record) ? failed(record, failure, settings.failureSeconds) : undefined,
    ).catch((error: unknown) => this.#warn('A failure could not be recorded', error));
  }

  #warn(message: string, error: unknown): void {
    if (!blames(error, 'load')) this.#deployment.log.warn(message, { cause: describeError(error) });
  }
}

function isStarved({ state, updatedAt }: JobRecord, patience: number): boolean {
  return state === 'split' && Date.now() - updatedAt > STARVED_MS * patience;
}

/** Waits this long, or until the job ends. */
function rest(ms: number, ended: AbortSignal | undefined): Promise<void> {
  return sleep(Math.max(0, ms), undefined, { signal: ended }).catch(() => undefined);
}
