// The worker's side of a job's output: storing it, copying it and renewing it.

import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { blames } from '../errors/errors.ts';
import { locateBytes, type Original, originalChanged } from '../originals/original.ts';
import { postProcess } from '../render/encode.ts';
import type { EncodeInputs, Files } from '../render/prepare.ts';
import type { Workspace } from '../render/workspace.ts';
import { headersOf } from '../storage/result-headers.ts';
import { willLast } from '../storage/results.ts';
import type { ObjectSource, WriteOptions } from '../storage/store.ts';
import { ConditionFailed, unlessBeaten } from '../storage/store.ts';
import { METRICS } from '../telemetry/metrics.ts';
import type { Job } from './job.ts';
import type { Kind } from './kind.ts';

const READ_CHUNK_BYTES = 1024 ** 2;

/** Post-processes a verified file and stores it under the result's name. */
export async function publish(workspace: Workspace, job: Job & EncodeInputs, path: string): Promise<void> {
  await postProcess(workspace, job, path);
  await confirmUnchanged(workspace, job);
  const body = createReadStream(path, { highWaterMark: READ_CHUNK_BYTES });
  await storeResult(workspace, job.outputKey, body, (await stat(path)).size);
  await withdrawIfChanged(workspace, job.original, [job.outputKey]);
}

/** A file that was replaced while ffmpeg read it gives a mix of two versions, which must not get either's name. */
export async function confirmUnchanged({ deployment }: Workspace, { original, overlays }: Files): Promise<void> {
  await Promise.all([original, ...Object.values(overlays)].map((one) => locateBytes(deployment, one)));
}

/** Deletes results that were just stored, if their original has changed. A purge may have run before they were there. */
export async function withdrawIfChanged(
  { deployment }: Workspace,
  original: Original,
  keys: readonly string[],
): Promise<void> {
  await locateBytes(deployment, original).catch(async (error: unknown) => {
    if (blames(error, 'change')) await Promise.all(keys.map((key) => deployment.cache.delete(key)));
    throw error;
  });
}

/** Results never change: of two workers that finish one, the first is kept. */
export async function storeResult(
  { deployment, timings, tools }: Workspace,
  key: string,
  body: Uint8Array | Readable,
  sizeBytes: number,
  condition: WriteOptions = { ifAbsent: true },
): Promise<void> {
  try {
    tools.signal.throwIfAborted();
    const write = (): Promise<string> => deployment.cache.write(key, body, { ...condition, headers: headersOf(key) });
    if (await timings.measure('store', () => unlessBeaten(write()))) {
      deployment.metrics.record(METRICS.storedBytes, sizeBytes);
    }
  } finally {
    if (!(body instanceof Uint8Array)) body.on('error', () => undefined).destroy();
  }
}

/** Whether a job's output is stored. One that is near its end is written over itself, which restarts its lifetime. */
export async function keepIfStored(workspace: Workspace, { outputKey }: Job): Promise<boolean> {
  const { cache, resultLifetimeSeconds } = workspace.deployment;
  const info = await cache.head(outputKey);
  if (info && !willLast(info, resultLifetimeSeconds)) {
    await copyBytes(workspace, { store: cache, info }, outputKey, { ifVersion: info.version });
  }
  return info !== undefined;
}

/** Makes a kind's work do nothing for an output that is there already. */
export function unlessStored<Own extends Job>(work: Kind<Own>['work']): Kind<Own>['work'] {
  return async (workspace, job, assignment) => (await keepIfStored(workspace, job)) || work(workspace, job, assignment);
}

/** The bytes pass through this process only where the store has no better way. */
export async function copyBytes(
  workspace: Workspace,
  source: ObjectSource,
  key: string,
  condition: WriteOptions,
): Promise<void> {
  const { deployment, timings, tools } = workspace;
  const { cache, metrics } = deployment;
  const { store, info } = source;
  tools.signal.throwIfAborted();
  const byStore = async (): Promise<boolean> =>
    (await cache.copy?.(source, key, { ...condition, headers: headersOf(key) })) ?? false;
  const copied = await timings.measure('store', () => unlessBeaten(byStore()));
  if (copied) metrics.record(METRICS.storedBytes, info.sizeBytes);
  if (copied !== false) return;

  const found = await store.read(info.key, { ifVersion: info.version }).catch((error: unknown) => {
    throw error instanceof ConditionFailed ? originalChanged(error) : error;
  });
  if (!found) throw originalChanged();
  const { signal } = tools;
  signal.addEventListener('abort', () => found.body.on('error', () => undefined).destroy(signal.reason));
  await storeResult(workspace, key, found.body, info.sizeBytes, condition);
}
