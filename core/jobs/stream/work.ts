import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { originalChanged } from '../../originals/original.ts';
import { partAt } from '../../plan/parts/parts.ts';
import { prepare } from '../../render/prepare.ts';
import { runPlan } from '../../render/run.ts';
import type { Workspace } from '../../render/workspace.ts';
import { writeRecord } from '../../storage/records.ts';
import { unlessBeaten } from '../../storage/store.ts';
import type { Kind } from '../kind.ts';
import { confirmUnchanged, storeResult, unlessStored, withdrawIfChanged } from '../publish.ts';
import type { Rendition, SegmentJob, StreamJob } from './job.ts';
import { segmentKey, streamDoubtKey } from './job.ts';
import { type Presentation, planPresentation } from './presentation/presentation.ts';
import { startsOf } from './presentation/renditions.ts';
import { initSection, mediaSegment, readTracks, type Tracks } from './segments/fragment.ts';
import { planSegment } from './segments/segment-plan.ts';
import { readPresentation } from './stored.ts';
import { makeSubtitleTrack, readTrackCues } from './subtitle-tracks.ts';

type Segment = Rendition & Pick<SegmentJob, 'stream' | 'index'>;

export const STREAM: Kind<StreamJob> = { load: () => 'short', work: unlessStored(makeStream) };
export const SEGMENT: Kind<SegmentJob> = {
  load: () => 'short',
  framesKey: ({ stream, index, only }) => (only === 'sound' || only === 'subtitles' ? undefined : `${stream} ${index}`),
  work: unlessStored(makeSegment),
};

async function makeStream(workspace: Workspace, job: StreamJob): Promise<void> {
  const { cache, settings } = workspace.deployment;
  const stream = planPresentation(job, await prepare(workspace, job), settings);
  // A playlist is a promise, so a track that cannot be read must be found now.
  await Promise.all(stream.subtitles.map((_, track) => readTrackCues(workspace, stream, track)));
  await confirmUnchanged(workspace, job);
  await unlessBeaten(writeRecord(cache, job.outputKey, stream, { ifAbsent: true }));
}

async function makeSegment(workspace: Workspace, job: SegmentJob): Promise<void> {
  const stream = await readPresentation(workspace.deployment.cache, job.stream);
  if (!stream) throw originalChanged();
  if (job.only === 'subtitles') return makeSubtitleTrack(workspace, stream, job);
  if (job.only !== 'picture') return storeSegment(workspace, stream, job, await encodeSegment(workspace, stream, job));
  await storeSegment(workspace, stream, job, await pictureOf(workspace, stream, job));
}

/** The picture of a rung's segment for HLS, which is made and stored first if it is not there. */
export async function pictureOf(workspace: Workspace, stream: Presentation, wanted: Segment): Promise<Tracks> {
  const segment = { ...wanted, only: undefined };
  const kept = await keptPicture(workspace, segment);
  if (kept) return kept;
  const tracks = await encodeSegment(workspace, stream, segment);
  await storeSegment(workspace, stream, segment, tracks);
  return { picture: tracks.picture };
}

export async function encodeSegment(workspace: Workspace, stream: Presentation, job: Segment): Promise<Tracks> {
  const { cache, settings } = workspace.deployment;
  const plan = planSegment(stream, job, job.index, settings);
  const path = await workspace.path('segment.mp4');
  const made = await runPlan(workspace, stream, plan, path);
  if (made.input !== plan.input) await writeRecord(cache, streamDoubtKey(job.stream), { index: job.index });
  await confirmUnchanged(workspace, stream);
  return readTracks(await readFile(path), { picture: Boolean(plan.picture), sound: Boolean(plan.sound) });
}

async function keptPicture({ deployment }: Workspace, { stream, rung, index }: Segment): Promise<Tracks | undefined> {
  const bytesOf = async (which: number | 'init'): Promise<Buffer | undefined> => {
    const found = await deployment.cache.read(segmentKey(stream, { rung }, which));
    return found && buffer(found.body);
  };
  const media = await bytesOf(index);
  const init = media && (await bytesOf('init'));
  return media && init && readTracks(Buffer.concat([init, media]), { picture: true, sound: false });
}

async function storeSegment(workspace: Workspace, stream: Presentation, job: Segment, tracks: Tracks): Promise<void> {
  const { stream: name, index } = job;
  const files = new Map([
    [segmentKey(name, job, index), mediaSegment(tracks, stream, partAt(startsOf(stream, job), index), index)],
  ]);
  if (index === 0) files.set(segmentKey(name, job, 'init'), await initSection(tracks, stream));
  await Promise.all([...files].map(([key, bytes]) => storeResult(workspace, key, bytes, bytes.length)));
  await withdrawIfChanged(workspace, stream.original, [...files.keys()]);
}
