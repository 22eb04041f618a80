import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const folder = process.env.SNAPSEEK_CORPUS && join(process.env.SNAPSEEK_CORPUS, 'media', 'av');

/** The public audio and video files; none without `SNAPSEEK_CORPUS`. */
export const avFiles = folder ? readdirSync(folder).map((name) => ({ name, path: join(folder, name) })) : [];

/** Those with no index of their own, and the reason to expect. */
export const UNINDEXED = {
  'prog_8s_dec_dashinit.mp4': /no sidx or mfra/,
  'annex-b-avc.mkv': /no Cues/,
  'chrome52.webm': /no Cues/,
};
