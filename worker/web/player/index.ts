export type { KeptPoint, SeekMap } from '../../layout/jump.ts';
export { attach, type Snapper } from './attach.ts';
export type { Hinted } from './hint-sender.ts';
export type { Snap } from './landings.ts';
export type { DashPlayer, HlsPlayer, ShakaPlayer, VideoJsPlayer } from './libraries.ts';
export type { AttachOptions } from './source.ts';
