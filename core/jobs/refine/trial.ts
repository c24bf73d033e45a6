// Picks AV1's quality for a clip. No one setting matches x264 on all footage: some would lose detail, the rest waste bytes.

import { refinedCrfs, suitsSvt } from '../../ffmpeg/encoders/vpx.ts';
import { capabilitiesOf } from '../../ffmpeg/process/capabilities.ts';
import { clamp } from '../../media/clamp.ts';
import type { PicturePlan, PlanInput } from '../../plan/plan.ts';
import { makePlan } from '../../plan/planner.ts';
import type { FrameRange } from '../../plan/time/frames.ts';
import { runPlan } from '../../render/run.ts';
import type { Workspace } from '../../render/workspace.ts';
import { compare, type Encoded, type MovingPlan, meanOf, openEncoded, sampleOf, stretchOf } from './comparison.ts';
import type { RefineJob } from './job.ts';

/** Half of what a verdict allows, which leaves room for the sample being unlike the whole. */
const AIMED_SSIM_LOSS = 0.001;
/** Every frame of a short stretch is near a keyframe, so it scores this much better than it will in the whole. */
const STRETCH_BONUS_DECIBELS = { libaom: 0.55, svt: 0.85 };
/** What one step of the scale takes off SSIM, in decibels, in libaom and in SVT-AV1. */
const DECIBELS_PER_CRF = 0.22;
/** That slope varies with the footage, so a setting further than this from the one tried is tried too. */
const TRUSTED_CRF_STEPS = 5;
export const MOST_TRIALS = 2;
const STRETCH = { seconds: 2, fewest: 2, most: 6, everySeconds: 8 };

export function atCrf(input: PlanInput, refinedCrf: number): PlanInput {
  const { recipe } = input;
  return { ...input, recipe: { ...recipe, encoding: { ...recipe.encoding, videoCodec: { name: 'av1', refinedCrf } } } };
}

export function trialSample({ picture, durationSeconds }: MovingPlan): FrameRange[] {
  const count = clamp(Math.round(durationSeconds / STRETCH.everySeconds), STRETCH.fewest, STRETCH.most);
  return sampleOf(picture, count, Math.ceil(STRETCH.seconds / picture.frameSeconds));
}

const decibels = (ssim: number): number => -10 * Math.log10(Math.max(1 - ssim, 1e-6));
const lessBonus = (ssim: number, bonusDecibels: number): number => 1 - (1 - ssim) * 10 ** (bonusDecibels / 10);

/** The setting that should meet the aim, given what `crf` scored. Nothing, if that is finer than can be smaller. */
export function aimedCrf(
  picture: PicturePlan,
  crf: number,
  refinedSsim: number,
  quickSsim: number,
): number | undefined {
  const { finest, coarsest } = refinedCrfs(picture);
  const spare = decibels(refinedSsim) - decibels(quickSsim - AIMED_SSIM_LOSS);
  const aimed = Math.round(crf + spare / DECIBELS_PER_CRF);
  return aimed < finest && crf <= finest ? undefined : clamp(aimed, finest, coarsest);
}

/** Encodes a few stretches, and returns the setting at which AV1 is as good as the quick result, if there is one. */
export async function chooseCrf(
  workspace: Workspace,
  job: RefineJob,
  plan: MovingPlan,
  quick: Encoded,
): Promise<number | undefined> {
  const { settings, log } = workspace.deployment;
  const path = await workspace.path('trial.mp4');
  const sample = trialSample(plan);
  const isSvt = suitsSvt(plan.picture, await capabilitiesOf(workspace.tools.binaries.ffmpeg));
  const bonus = sample.length > 1 ? STRETCH_BONUS_DECIBELS[isSvt ? 'svt' : 'libaom'] : 0;
  let crf = refinedCrfs(plan.picture).usual;
  for (let trials = 1; ; trials++) {
    const trial = makePlan(atCrf(plan.input, crf), settings) as MovingPlan;
    const scores = await compare(workspace, job, plan, { quick, sample }, async (range) => {
      await runPlan(workspace, job, stretchOf(trial, range), path);
      return { ...(await openEncoded(workspace, path)), first: 0 };
    });
    const [quickSsim = 0, refinedSsim = 0] = scores.map(meanOf);
    const aimed = aimedCrf(plan.picture, crf, lessBonus(refinedSsim, bonus), quickSsim);
    log.debug('A refinement was tried on a sample', { crf, quickSsim, refinedSsim, aimed });
    if (aimed === undefined || trials === MOST_TRIALS || Math.abs(aimed - crf) <= TRUSTED_CRF_STEPS) return aimed;
    crf = aimed;
  }
}
