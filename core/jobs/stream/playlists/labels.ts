import { clamp } from '../../../media/clamp.ts';
import type { Stretch } from '../../../plan/time/stretches.ts';
import type { Cue } from '../../../text/subtitles/cue.ts';
import type { Presentation } from '../presentation/presentation.ts';

const LANGUAGE_TAG = /^[a-z]{2,3}(-[a-z]{4})?(-([a-z]{2}|\d{3}))?$/i;

/** What a player's menu shows for each track: the language in its own words. HLS wants no two alike. */
export function trackLabels(tracks: Presentation['subtitles']): { language: string; label: string }[] {
  const names = tracks.map(({ language }) =>
    LANGUAGE_TAG.test(language) ? new Intl.DisplayNames([language, 'en'], { type: 'language' }).of(language) : language,
  );
  return tracks.map(({ language }, at) => {
    const nth = names.slice(0, at + 1).filter((name) => name === names[at]).length;
    return { language, label: `${names[at]}${nth > 1 ? ` ${nth}` : ''}` };
  });
}

/** Moves cues from the original's time to the output's. One that a cut divides is shortened, or shown in pieces. */
export function followStretches(cues: readonly Cue[], stretches: readonly Stretch[]): Cue[] {
  const moved = stretches.flatMap(({ source: [from, to], output: [start, end], reversed }) => {
    const placed = (seconds: number): number => {
      const share = clamp((seconds - from) / (to - from), 0, 1);
      return start + (reversed ? 1 - share : share) * (end - start);
    };
    const within = cues.filter((cue) => cue.endSeconds > from && cue.startSeconds < to);
    return within.map((cue) => {
      const ends = [placed(cue.startSeconds), placed(cue.endSeconds)];
      return { ...cue, startSeconds: Math.min(...ends), endSeconds: Math.max(...ends) };
    });
  });
  // WebVTT counts milliseconds, and a cue must end after it starts.
  return moved
    .filter((cue) => cue.endSeconds - cue.startSeconds >= 0.002)
    .sort((a, b) => a.startSeconds - b.startSeconds);
}
