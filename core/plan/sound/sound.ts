// The sound's codec, rate and channels.
import { clamp } from '../../media/clamp.ts';
import type { AudioFacts, Facts } from '../../media/facts.ts';
import { COPYABLE_DELAY_SECONDS } from '../../media/frames.ts';
import { defaultCodecs } from '../../recipe/recipe.ts';
import { ORIGINAL, type SoundNode } from '../nodes.ts';
import type { PlanInput, SoundFormat, SoundPlan } from '../plan.ts';

type Codec = SoundPlan['codec'];

const STEREO_BITS_PER_SECOND = { aac: 128e3, mp3: 192e3, opus: 96e3, vorbis: 128e3, flac: 0, pcm: 0 };
const MP3_RATES = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];
/** Codecs that are not listed take any rate. */
const SAMPLE_RATES: Partial<Record<Codec, readonly number[]>> = {
  aac: [7350, ...MP3_RATES, 64_000, 88_200, 96_000],
  mp3: MP3_RATES,
  opus: [8000, 12_000, 16_000, 24_000, 48_000],
};
/** A waveform keeps all its samples in memory, and needs no more than this to look right. */
export const WAVEFORM_RATE = 22_050;

export type SoundChoice = SoundFormat & { readonly codec: Codec };

/** The sound's codec, rate and channels. They are chosen before the steps are planned, since steps count in samples. */
export function chooseSound({ recipe, facts, overlays }: PlanInput): SoundChoice {
  const { audioCodec, mono, sampleRate: asked } = recipe.encoding;
  const tracks = [facts, ...Object.values(overlays)].flatMap((one) => ('audio' in one && one.audio) || []);
  const own = tracks[0]?.sampleRate ?? 48_000;
  const wanted = asked === 'own' ? own : asked;
  const usual = defaultCodecs(recipe.format).audio;
  // Opus has few rates, and WebM's other codec has them all.
  const needsVorbis = recipe.format === 'webm' && wanted !== undefined && !SAMPLE_RATES.opus?.includes(wanted);
  const codec = audioCodec ?? (needsVorbis ? 'vorbis' : usual);
  if (!codec || codec === 'none') return { codec: 'pcm', channels: 1, sampleRate: WAVEFORM_RATE };
  const rate = wanted ?? (codec === 'flac' || codec === 'pcm' || own === 44_100 ? own : 48_000);
  const rates = SAMPLE_RATES[codec] ?? [rate];
  return {
    codec,
    channels: !mono && tracks.some(({ channels }) => channels > 1) ? 2 : 1,
    sampleRate: rates.find((known) => known >= rate) ?? Math.max(...rates),
  };
}

export function planSound({ recipe, facts }: PlanInput, choice: SoundChoice, root: SoundNode): SoundPlan {
  const { mono, bitrate, audioBitrate, sampleRate: askedRate } = recipe.encoding;
  const { codec, channels, sampleRate } = choice;
  const { audio } = facts;
  const asked = audioBitrate ?? (recipe.kind === 'audio' ? bitrate : undefined);
  const asItIs = !asked && !(mono && audio?.channels !== 1) && (!askedRate || sampleRate === audio?.sampleRate);
  const untouched = root.op === 'source' && root.key === ORIGINAL && recipe.kind !== 'stream';
  const copy = Boolean(audio && untouched && asItIs && canCopySound(facts) && playsAsIs(audio, codec));
  const usual = STEREO_BITS_PER_SECOND[codec] * (channels === 1 ? 0.625 : 1) * Math.min(1, sampleRate / 32_000);
  return {
    ...choice,
    root,
    copy,
    bitsPerSecond: Math.round(clamp(asked?.bitsPerSecond ?? usual, ...bitRatesOf(choice))),
    constantRate: asked?.constant ?? false,
    endSeconds: (copy ? audio?.endSeconds : undefined) ?? root.samples / sampleRate,
  };
}

/** The least and the most that the encoder accepts. */
function bitRatesOf({ codec, channels, sampleRate }: SoundChoice): [least: number, most: number] {
  switch (codec) {
    case 'aac':
      return [8000 * channels, Math.min(6 * sampleRate, 256_000) * channels];
    case 'mp3':
      return sampleRate >= 32_000 ? [32_000, 320_000] : [8000, sampleRate >= 16_000 ? 160_000 : 64_000];
    case 'opus':
      return [6000, 256_000 * channels];
    case 'vorbis':
      return [8000, 500_000];
    default:
      return [0, 0];
  }
}

function playsAsIs(audio: AudioFacts, codec: Codec): boolean {
  if (audio.codec !== codec) return false;
  if (codec !== 'aac') return audio.channels <= 2;
  return [1, 2, 6].includes(audio.channels) && audio.sampleRate <= 48_000 && /^(LC|HE-AAC)/.test(audio.profile ?? '');
}

/** Whether the sound's packets, as they stand, give the right sound at the right times. */
function canCopySound({ audio }: Facts): boolean {
  if (!audio || audio.mustEncode || audio.changesFormat || audio.clockJumps) return false;
  return audio.rightStreamIndex === undefined && audio.startSeconds <= COPYABLE_DELAY_SECONDS;
}
