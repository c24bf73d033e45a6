import { originalChanged } from '../../originals/original.ts';
import { makePlan } from '../../plan/planner.ts';
import { stretchesOf } from '../../plan/time/stretches.ts';
import { sourceKey } from '../../recipe/clip.ts';
import { fileByKey } from '../../render/prepare.ts';
import { cuesIn } from '../../render/subtitles.ts';
import type { Workspace } from '../../render/workspace.ts';
import type { Cue } from '../../text/subtitles/cue.ts';
import { toWebVtt } from '../../text/subtitles/web-vtt.ts';
import { confirmUnchanged, storeResult, withdrawIfChanged } from '../publish.ts';
import type { SegmentJob } from './job.ts';
import { followStretches } from './playlists/labels.ts';
import type { Presentation } from './presentation/presentation.ts';

/** HLS asks for it. A cue's time is the segments' own. */
const TIMESTAMP_MAP = 'X-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000';

/** In the original's time. */
export async function readTrackCues(workspace: Workspace, stream: Presentation, track: number): Promise<Cue[]> {
  const { source, language } = stream.subtitles[track] ?? {};
  if (!source) throw originalChanged();
  return cuesIn(workspace, fileByKey(stream, sourceKey(source)), { track: source.track, language });
}

/** Stores a whole track as one WebVTT file, which both HLS and DASH take. */
export async function makeSubtitleTrack(workspace: Workspace, stream: Presentation, job: SegmentJob): Promise<void> {
  const recipe = (stream.rungs[0] ?? stream.sound)?.recipe;
  if (!recipe) throw originalChanged();
  const stretches = stretchesOf(makePlan({ ...stream.input, recipe }, workspace.deployment.settings));
  const cues = followStretches(await readTrackCues(workspace, stream, job.rung), stretches);
  const bytes = Buffer.from(toWebVtt(cues, [TIMESTAMP_MAP]));
  await confirmUnchanged(workspace, stream);
  await storeResult(workspace, job.outputKey, bytes, bytes.length);
  await withdrawIfChanged(workspace, stream.original, [job.outputKey]);
}
