import { clamp } from '../../media/clamp.ts';
import type { SoundPlan } from '../../plan/plan.ts';
import type { OutputFormat } from '../../recipe/formats.ts';

export function audioEncoderArgs(sound: SoundPlan, format: OutputFormat): string[] {
  const { codec, bitsPerSecond, constantRate } = sound;
  const rate = ['-b:a', String(bitsPerSecond)];
  switch (codec) {
    case 'aac':
      // The search for temporal noise shaping has a reported overflow before ffmpeg 7.1.2 (CVE-2025-1594).
      return ['-c:a', 'aac', '-aac_tns', '0', ...rate];
    case 'mp3':
      return ['-c:a', 'libmp3lame', ...rate];
    case 'opus':
      return ['-c:a', 'libopus', ...rate, ...(constantRate ? ['-vbr', 'off'] : [])];
    case 'vorbis':
      return ['-c:a', 'libvorbis', '-q:a', vorbisQuality(sound).toFixed(2)];
    case 'flac':
      return ['-c:a', 'flac', '-sample_fmt', 's16'];
    case 'pcm':
      return ['-c:a', format === 'aiff' ? 'pcm_s16be' : 'pcm_s16le'];
  }
}

/**
 * libvorbis refuses a bit rate outside a narrow band that depends on the sample rate, but takes any quality. For
 * stereo at 44.1 kHz, quality 0 is about 64 kbit/s, and each step up to 4 adds 16.
 */
function vorbisQuality({ bitsPerSecond, channels, sampleRate }: SoundPlan): number {
  const asStereo = (bitsPerSecond / 1000) * (channels === 1 ? 1.6 : 1) * Math.max(1, 44_100 / sampleRate);
  return clamp(asStereo <= 128 ? (asStereo - 64) / 16 : 4 + (asStereo - 128) / 32, -1, 10);
}
