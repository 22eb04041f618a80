export type { KeptPoint, SeekMap } from '../../layout/jump.ts';
export { attach, type Snap, type Snapper } from './attach.ts';
export type { AttachOptions, DashPlayer, HlsPlayer } from './source.ts';
