import type { Playback } from '../playback.ts';
import type { SessionList } from '../sessions.ts';
import type { Action } from '../trace.ts';
import type { ImportReport, Omission } from './report.ts';

export interface Visit<Request> {
  readonly playback: Playback;
  /** Takes the viewer's next request, or answers false if that begins a new visit. */
  accepts(request: Request): boolean;
  /** What the visit was, if not someone watching. */
  readonly omission: Omission | undefined;
  finish(): Action[];
}

/** Parts requests into visits. They come in order of video, viewer and time. */
export class Visits<Request extends { readonly viewer: string }> {
  readonly #sessions: SessionList;
  readonly #report: ImportReport;
  #open: { video: string; viewer: string; visit: Visit<Request>; requests: number } | undefined;
  /** The videos that have a session. */
  readonly watched = new Set<string>();

  constructor(sessions: SessionList, report: ImportReport) {
    this.#sessions = sessions;
    this.#report = report;
  }

  add(video: string, request: Request, begin: () => Visit<Request>): void {
    const open = this.#open;
    if (open?.video === video && open.viewer === request.viewer && open.visit.accepts(request)) {
      open.requests++;
      return;
    }
    this.end();
    this.#open = { video, viewer: request.viewer, visit: begin(), requests: 1 };
  }

  end(): void {
    if (!this.#open) return;
    const { video, visit, requests } = this.#open;
    this.#open = undefined;
    if (visit.omission) {
      this.#report.leftOut[visit.omission] += requests;
      return;
    }
    this.#report.used += requests;
    this.watched.add(video);
    this.#sessions.add({ id: '', video, startsAt: visit.playback.began, actions: visit.finish() });
  }
}
