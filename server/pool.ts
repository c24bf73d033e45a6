import type { ChildProcess } from 'node:child_process';
import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import PQueue from 'p-queue';
import type { Deployment } from '../core/config/deployment.ts';
import { ClipwrightError } from '../core/errors/errors.ts';
import { INTERRUPTED } from '../core/errors/failures.ts';
import { MAX_HOPS } from '../core/http/replies.ts';
import type { Job, JobTask, Report, Runner } from '../core/jobs/job.ts';
import type { Load, WorkerHost } from '../core/jobs/kind.ts';
import { kindOf } from '../core/jobs/kinds.ts';
import { perform } from '../core/jobs/worker.ts';
import type { Files } from '../core/render/prepare.ts';
import { METRICS } from '../core/telemetry/metrics.ts';
import { Backlog } from './backlog.ts';
import { Gatherings, type Member } from './gatherings.ts';
import { Preemption } from './preemption.ts';

type Lane = Load | 'shortAhead' | 'wholeAhead' | 'background';

/** Who gets the processor, from first to last. Background work runs only when none of these does. */
const RANKS = { awaitedShort: 0, awaitedWhole: 1, short: 2, whole: 3 } as const;
const TRANSFERS_AT_ONCE = 8;
const MOST_WAITING_AHEAD = 16;
/** A bulk upload queues one for each video. */
const MOST_WAITING_IN_BACKGROUND = 1000;
/** About what one encode can keep busy. */
const CORES_PER_JOB = 4;
/** A queue may hold this much work even where viewers wait for less. */
const LEAST_BACKLOG_SECONDS = 60;
/** A viewer who is redirected to ask again is still waiting in between. */
const BETWEEN_HOPS_MS = 1_000;

interface Run {
  readonly done: Promise<Report>;
  readonly stop: AbortController;
  readonly ended: AbortSignal;
  readonly member?: Member;
}

/**
 * Runs jobs in this process, a bounded number at a time. Each sort has a lane of its own, so that a poster or a
 * segment never waits behind an hour of video, nor a viewer behind work that nobody waits for.
 */
export class Pool implements Runner {
  readonly #deployment: Deployment;
  readonly #host: Pick<WorkerHost, 'binaries' | 'workFolder'>;
  readonly #lanes: Record<Lane, PQueue>;
  readonly #backlogs: Partial<Record<Lane, Backlog>>;
  readonly #tasks = new Map<JobTask, Run>();
  readonly #gatherings = new Gatherings();
  /** How many requests wait for each job, by the key of its record. */
  readonly #waits = new Map<string, number>();
  readonly #preemption = new Preemption({
    fillingCount: Math.ceil(availableParallelism() / CORES_PER_JOB),
    longestPauseMs: 4_000,
    turnMs: 1_000,
  });
  /** The tasks in the lane for whole files, and whether each has begun. */
  readonly #wholeFiles = new Map<JobTask, boolean>();
  #closed = false;

  constructor(deployment: Deployment, host: Pick<WorkerHost, 'binaries' | 'workFolder'>) {
    const { concurrency = Math.max(2, availableParallelism() >> 1) } = deployment.settings.serve;
    const measure = (): void => this.#measure();
    const lane = (width: number): PQueue => new PQueue({ concurrency: width }).on('add', measure).on('next', measure);
    this.#deployment = deployment;
    this.#host = host;
    this.#lanes = {
      whole: lane(concurrency),
      short: lane(concurrency),
      transfer: lane(TRANSFERS_AT_ONCE),
      shortAhead: lane(Math.max(1, concurrency >> 1)),
      wholeAhead: lane(1),
      background: lane(1),
    };
    const backlog = (): Backlog =>
      new Backlog(Math.max(LEAST_BACKLOG_SECONDS, MAX_HOPS * deployment.settings.waitSeconds));
    this.#backlogs = { whole: backlog(), short: backlog(), transfer: backlog() };
    this.#measure();
  }

  async run(task: JobTask): Promise<Report> {
    if (this.#closed) throw new ClipwrightError('busy', 'The server is shutting down. Try again shortly.');
    const stop = new AbortController();
    const processes = new Set<ChildProcess>();
    const contender = { processes, rank: () => this.#rankOf(task), onlyWhenIdle: task.background };
    const framesKey = task.ahead || this.#isAwaited(task.job) ? undefined : kindOf(task.job).framesKey?.(task.job);
    const member = framesKey ? this.#gatherings.join(framesKey) : undefined;
    const host: WorkerHost = {
      ...this.#host,
      seconds: this.#deployment.settings.serve.jobSeconds,
      pausedMs: () => this.#preemption.pausedMs(contender),
      signal: stop.signal,
      seat: member,
      inTurn: async (work, signal) => {
        const begin = (): ReturnType<typeof work> => {
          member?.begin();
          return loadOf(task.job) === 'transfer' ? work() : this.#preemption.during(contender, work);
        };
        if (member) signal.addEventListener('abort', member.leave);
        return member && (await member.carried) ? begin() : this.#inTurn(task, signal, begin);
      },
      onSpawn: (child) => {
        if (child.pid === undefined) return;
        processes.add(child);
        child.once('exit', () => {
          processes.delete(child);
          this.#preemption.review();
        });
        this.#preemption.review();
      },
    };
    const done = perform(this.#deployment, host, task);
    const ending = new AbortController();
    // Every waiting request listens to it.
    setMaxListeners(0, ending.signal);
    this.#tasks.set(task, { done, stop, ended: ending.signal, member });
    return done.finally(() => {
      member?.leave();
      this.#tasks.delete(task);
      ending.abort();
    });
  }

  async start(task: JobTask): Promise<void> {
    if (task.ahead && [...this.#tasks.keys()].some(({ job }) => job.recordKey === task.job.recordKey)) return;
    // A task that is refused has its lease freed by the worker, or by time if the pool has closed.
    this.run(task).catch(() => undefined);
  }

  endOf({ recordKey }: Job): AbortSignal | undefined {
    return [...this.#tasks].find(([{ job }]) => job.recordKey === recordKey)?.[1].ended;
  }

  /** Ranks a job as one that a viewer waits for, until the function that it returns is called. */
  attend({ recordKey }: Job): () => void {
    const count = (change: number): void => {
      const waits = (this.#waits.get(recordKey) ?? 0) + change;
      if (waits > 0) this.#waits.set(recordKey, waits);
      else this.#waits.delete(recordKey);
      this.#review();
    };
    count(1);
    for (const [{ job }, { member }] of this.#tasks) if (job.recordKey === recordKey) member?.leave();
    return () => void setTimeout(count, BETWEEN_HOPS_MS, -1).unref();
  }

  /** Whether a job that is queued or running reads the original with this id. */
  isWorkingOn(originalId: string): boolean {
    const reads = ({ outputKey, overlays = {} }: Job & Partial<Files>): boolean =>
      outputKey.includes(`/${originalId}/`) || Object.values(overlays).some(({ id }) => id === originalId);
    return [...this.#tasks.keys()].some(({ job }) => reads(job));
  }

  /** Lets jobs that were asked for finish for up to `graceMs`, stops the rest, and resolves when no ffmpeg is left. */
  async close(graceMs: number): Promise<void> {
    this.#closed = true;
    this.#preemption.close();
    const tasks = [...this.#tasks];
    // Being stopped is not the job's fault, so it does not count towards a pause before the next try.
    const reason = new ClipwrightError('busy', INTERRUPTED.message);
    for (const [task, { stop }] of tasks) if (task.ahead && !this.#isAwaited(task.job)) stop.abort(reason);
    const timer = setTimeout(() => {
      for (const [, { stop }] of tasks) stop.abort(reason);
    }, graceMs);
    await Promise.allSettled(tasks.map(([, { done }]) => done));
    clearTimeout(timer);
  }

  #isAwaited(job: Job): boolean {
    return this.#waits.has(job.recordKey);
  }

  #rankOf({ job }: JobTask): number {
    const whole = loadOf(job) === 'whole';
    if (this.#isAwaited(job)) return whole ? RANKS.awaitedWhole : RANKS.awaitedShort;
    return whole ? RANKS.whole : RANKS.short;
  }

  /** A look-ahead takes no lease while it queues, so a viewer who wants it sooner starts it in another lane. */
  async #inTurn<T>(task: JobTask, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const [lane, backlog] = [this.#lanes[laneOf(task)], this.#backlogs[laneOf(task)]];
    const isWholeFile = lane === this.#lanes.whole;
    const mostAhead = task.background ? MOST_WAITING_IN_BACKGROUND : MOST_WAITING_AHEAD;
    const most = task.ahead ? mostAhead : this.#deployment.settings.serve.queueLength;
    if (lane.pending + lane.size >= lane.concurrency + most || backlog?.isTooLong(lane.size, lane.concurrency)) {
      throw new ClipwrightError('busy', 'The queue of encodes is full. Try again shortly.');
    }
    // Given the job's own signal, the queue would free its place before its ffmpeg has ended.
    const queued = new AbortController();
    const leave = (): void => {
      this.#wholeFiles.delete(task);
      queued.abort(signal.reason);
    };
    signal.addEventListener('abort', leave);
    const enter = (): Promise<T> => {
      signal.removeEventListener('abort', leave);
      if (isWholeFile) this.#wholeFiles.set(task, true);
      this.#measure();
      const startedAt = performance.now();
      return work().finally(() => backlog?.noteJob((performance.now() - startedAt) / 1000));
    };
    if (isWholeFile) this.#wholeFiles.set(task, false);
    const done = lane.add(enter, { signal: queued.signal, id: task.owner });
    this.#review();
    return done.finally(() => {
      this.#wholeFiles.delete(task);
      // By then the lane has given the place to the first in its queue.
      setImmediate(() => this.#review());
    });
  }

  /** A file that is waited for does not queue behind those whose viewers have left: it starts beside them, and pauses them. */
  #review(): void {
    const lane = this.#lanes.whole;
    const width = lane.concurrency;
    const awaited = [...this.#wholeFiles].filter(([{ job }]) => this.#isAwaited(job));
    const queued = awaited.filter(([, begun]) => !begun);
    const room = Math.min(width - (awaited.length - queued.length), 2 * width - lane.pending);
    for (const [{ owner }] of queued.slice(0, Math.max(0, room))) {
      lane.setPriority(owner, 1);
      lane.concurrency = lane.pending + 1;
      lane.concurrency = width;
    }
    this.#preemption.review();
  }

  #measure(): void {
    const total = (count: 'size' | 'pending'): number =>
      Object.values(this.#lanes).reduce((sum, lane) => sum + lane[count], 0);
    this.#deployment.metrics.record(METRICS.queueDepth, total('size'));
    this.#deployment.metrics.record(METRICS.activeJobs, total('pending'));
  }
}

function loadOf(job: Job): Load {
  return kindOf(job).load(job);
}

function laneOf({ job, ahead, background }: JobTask): Lane {
  if (background) return 'background';
  if (!ahead) return loadOf(job);
  return loadOf(job) === 'short' ? 'shortAhead' : 'wholeAhead';
}
