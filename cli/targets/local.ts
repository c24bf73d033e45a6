import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Deployment } from '../../core/config/deployment.ts';
import type { Settings } from '../../core/config/schema.ts';
import { SetupError } from '../../core/errors/errors.ts';
import { AREAS, Names, SECRET_KEY } from '../../core/storage/layout.ts';
import { DEFAULT_PORT, signingSecretsFrom, tokenKeysFrom } from '../../server/defaults.ts';
import { DiskStore } from '../../server/disk-store.ts';
import { OWN_FOLDER, SAMPLES_FOLDER } from '../../server/folders.ts';
import { LinkingStore } from '../../server/linking-store.ts';
import { OriginalsFolder } from '../../server/originals-folder.ts';
import { foldersBeside } from '../../server/stores.ts';
import { openBuckets } from './buckets.ts';
import { type Target, telemetryFor } from './target.ts';

export interface LocalFolders {
  readonly originals?: string;
  readonly cache?: string;
  /** Refuse a cache that no server has used. Purging a mistyped folder would look like success. */
  readonly usedCache?: boolean;
}

/** The folders and address of `clipwright serve`, with its defaults. The server itself need not be running. */
export function localTarget(settings: Settings, folders: LocalFolders): Target {
  let opened: Promise<Deployment> | undefined;
  return {
    settings,
    baseUrl: `http://127.0.0.1:${DEFAULT_PORT}`,
    deployment: () => {
      opened ??= open(settings, folders);
      return opened;
    },
    secrets: async () => signingSecretsFrom(process.env),
    tokenKeys: async () => tokenKeysFrom(process.env),
  };
}

async function open(settings: Settings, given: LocalFolders): Promise<Deployment> {
  const buckets = await openBuckets(given);
  const unused = (name: string): SetupError =>
    new SetupError(`${name} is not a cache that a server has used. Name the right one with --cache.`);
  const checkUsed = (folder: string): void => {
    if (given.usedCache && !buckets.cache && !existsSync(join(folder, AREAS.secret))) throw unused(resolve(folder));
  };
  if (given.usedCache && buckets.cache && !(await buckets.cache.head(SECRET_KEY))) throw unused(given.cache ?? '');
  if (given.cache !== undefined) checkUsed(given.cache);
  const folders =
    given.originals === undefined
      ? { originals: SAMPLES_FOLDER, cache: given.cache ?? join(OWN_FOLDER, 'cache') }
      : await foldersBeside(given, buckets);
  checkUsed(folders.cache);
  const originals = buckets.originals ?? new OriginalsFolder(folders.originals);
  const cache = buckets.cache ?? new LinkingStore(new DiskStore(folders.cache), originals);
  return {
    settings,
    originals,
    cache,
    names: await Names.load(cache),
    ...telemetryFor(settings),
  };
}
