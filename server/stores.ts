// Where a server keeps things: each of its two stores is a folder or a bucket.
import type { Settings } from '../core/config/schema.ts';
import { describeError, SetupError } from '../core/errors/errors.ts';
import { checkConditionalWrites } from '../core/storage/conditions-check.ts';
import type { Store } from '../core/storage/store.ts';
import type { Logger } from '../core/telemetry/logger.ts';
import { CappedStore } from './capped-store.ts';
import type { OriginalsPlace } from './catalogue.ts';
import { type Folders, prepareFolders, removeLeftovers } from './folders.ts';
import { LinkingStore } from './linking-store.ts';
import { OriginalsFolder } from './originals-folder.ts';

/** As the operator wrote them. */
export interface StoreNames {
  readonly originals?: string;
  readonly cache?: string;
}

/** Those of the two that are buckets. */
export type BucketStores = { readonly [Role in keyof StoreNames]?: Store };
export type OpenBuckets = (names: StoreNames) => Promise<BucketStores>;

interface ServerStores {
  readonly originals: Store;
  readonly originalsPlace: OriginalsPlace;
  readonly cache: Store;
  /** The cache's folder, if it is one. */
  readonly capped?: CappedStore;
  readonly workFolder: string;
}

/** With its cache in a bucket, a server still needs the default folder for ffmpeg's unfinished files. */
export function foldersBeside(names: StoreNames, buckets: BucketStores): Promise<Folders> {
  return prepareFolders(buckets.originals ? undefined : names.originals, buckets.cache ? undefined : names.cache);
}

export async function openStores(
  names: StoreNames,
  buckets: BucketStores,
  settings: Settings,
  log: Logger,
): Promise<ServerStores> {
  const folders = await foldersBeside(names, buckets);
  await removeLeftovers(folders.work);
  const originals = buckets.originals ?? new OriginalsFolder(folders.originals);
  const shared = { originals, originalsPlace: buckets.originals ?? folders.originals, workFolder: folders.work };
  if (!buckets.cache) {
    const capped = new CappedStore(folders.cache, settings.serve.cacheBytes, log);
    return { ...shared, capped, cache: new LinkingStore(capped, originals) };
  }
  await checkConditionalWrites(buckets.cache).catch((error: unknown) => {
    throw new SetupError(`${names.cache} cannot be used: ${describeError(error)}`);
  });
  return { ...shared, cache: buckets.cache };
}
