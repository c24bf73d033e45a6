import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { isHiddenKey, isMediaKey } from '../core/operations/preset-requests.ts';
import { mapLimited } from '../core/pacing/limit.ts';
import type { ObjectInfo, Store } from '../core/storage/store.ts';

/** The path of a folder, or a bucket. */
export type OriginalsPlace = string | Store;

const STATS_AT_ONCE = 32;

export async function* mediaKeysIn(place: OriginalsPlace): AsyncIterable<string> {
  if (typeof place === 'string') yield* mediaInFolder(place);
  else for await (const { key } of mediaInBucket(place)) yield key;
}

/** For each media file's key, a text that changes when the file does. */
export async function stampsIn(place: OriginalsPlace, signal: AbortSignal): Promise<Map<string, string>> {
  const stamps = new Map<string, string>();
  if (typeof place !== 'string') {
    for await (const { key, version } of mediaInBucket(place)) {
      signal.throwIfAborted();
      stamps.set(key, version);
    }
    return stamps;
  }
  const keys: string[] = [];
  for await (const key of mediaInFolder(place)) keys.push(key);
  await mapLimited(keys, STATS_AT_ONCE, async (key) => {
    signal.throwIfAborted();
    const found = await stat(join(place, key)).catch(() => undefined);
    if (found) stamps.set(key, `${found.size}-${found.mtimeMs}-${found.ctimeMs}`);
  });
  return stamps;
}

async function* mediaInBucket(bucket: Store): AsyncIterable<ObjectInfo> {
  for await (const info of bucket.list('')) if (isMediaKey(info.key) && !isHiddenKey(info.key)) yield info;
}

/**
 * The keys of the media in a folder, the shallowest first. It reads names only, which makes it many times quicker
 * than a store's listing. Hidden names are left out: upload tools write to those, and rename when they are done.
 */
async function* mediaInFolder(root: string): AsyncIterable<string> {
  const folders = [''];
  for (const folder of folders) {
    const entries = await readdir(join(root, folder), { withFileTypes: true }).catch((error: unknown) => {
      // A folder may be private, or gone since its parent was read.
      if (folder === '') throw error;
      return [];
    });
    for (const entry of entries) {
      if (entry.name.startsWith('.')) continue;
      if (entry.isDirectory()) folders.push(`${folder}${entry.name}/`);
      else if (isMediaKey(entry.name)) yield folder + entry.name;
    }
  }
}
