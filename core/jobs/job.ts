import { ClipwrightError } from '../errors/errors.ts';
import { ALL_BUSY, type Failure } from '../errors/failures.ts';
import type { Durations } from '../telemetry/timings.ts';

/** What every kind of job has. A job is JSON, and each kind's folder says what else it holds. */
export interface Job {
  readonly kind: string;
  /** The object that the job leaves in the cache store. */
  readonly outputKey: string;
  /** Where the job's lease is kept while it runs, and its failure afterwards. */
  readonly recordKey: string;
}

/** When the output of work that nobody waits for will be wanted: `soon`, by a player that is running, or `later`. */
export type Unawaited = 'soon' | 'later';

/** A job for a worker. */
export interface JobTask {
  readonly type: 'job';
  readonly job: Job;
  readonly owner: string;
  /** The job was queued without its lease: the worker takes it on beginning. */
  readonly ahead?: boolean;
  /** No viewer has asked for the job, so it needs a slot of the stack's budget. Whoever takes the lease takes that too. */
  readonly unawaited?: Unawaited;
  /** The lowest class of work: it runs when nothing else wants the processor. */
  readonly background?: boolean;
}

export interface Report {
  /** `split`: the job goes on elsewhere. `dropped`: another worker has it now. */
  readonly state: 'done' | 'split' | 'dropped' | 'failed';
  readonly failure?: Failure;
  readonly timings?: Durations;
}

/** No worker was free for a task. */
export class NoWorker extends ClipwrightError {
  /** `queue`: the request that waits is itself holding a place that a worker needs. */
  readonly remedy: 'wait' | 'queue';

  constructor(remedy: NoWorker['remedy'], cause?: unknown) {
    super(ALL_BUSY.code, ALL_BUSY.message, cause);
    this.remedy = remedy;
  }
}

/** Gets tasks to workers. A worker that is known to have died is a `failed` report, not an error. */
export interface Runner {
  /** A request that waits holds no place that a worker could have. */
  readonly waitingIsFree?: boolean;
  /** Resolves when the worker has finished. @throws NoWorker once it has tried for a few seconds. */
  run(task: JobTask): Promise<Report>;
  /** Resolves as soon as the task is sure to be run. */
  start(task: JobTask): Promise<void>;
  /** For a host that freezes between requests: says, as soon as that is known, whether `run` got the task to a worker. */
  reached?(task: JobTask): Promise<boolean>;
  /** For a host that runs jobs itself: is aborted when it ends this one. Absent if it is not at work on it. */
  endOf?(job: Job): AbortSignal | undefined;
}
