/** The ffmpeg commands that `doctor` suggests. The tests run each on the kind of file that prompts it. */

export type Container = 'mp4' | 'webm' | 'mkv' | 'ts' | 'other';

const TS_PACKET = 188;
const KEYFRAMES = "-force_key_frames 'expr:gte(t,n_forced*2)'";
const FASTSTART = '-movflags +faststart out.mp4';

export function containerOf(firstBytes: Buffer): Container {
  const text = firstBytes.toString('latin1', 0, 64);
  if (text.startsWith('\x1a\x45\xdf\xa3')) return text.includes('webm') ? 'webm' : 'mkv';
  if (/^.{4}(ftyp|moov|mdat|free|wide|skip)/s.test(text)) return 'mp4';
  return text.startsWith('G') && firstBytes[TS_PACKET] === firstBytes[0] ? 'ts' : 'other';
}

/** Copies the streams as they are, into a file that has an index. */
export function remuxCommand(container: Exclude<Container, 'other'>): string {
  if (container === 'ts') return `ffmpeg -i in.ts -map 0 -dn -sn -c copy ${FASTSTART}`;
  if (container === 'mp4') return `ffmpeg -i in.mp4 -map 0 -dn -c copy ${FASTSTART}`;
  return `ffmpeg -i in.${container} -map 0 -c copy out.${container}`;
}

/** Encodes anew, with a keyframe every 2 s. */
export function encodeCommand(container: Container): string {
  if (container === 'webm') return `ffmpeg -i in.webm -c:v libvpx-vp9 -crf 32 -b:v 0 ${KEYFRAMES} -c:a copy out.webm`;
  const input = container === 'other' ? 'in' : `in.${container}`;
  return `ffmpeg -i ${input} -c:v libx264 -pix_fmt yuv420p ${KEYFRAMES} -c:a aac ${FASTSTART}`;
}
