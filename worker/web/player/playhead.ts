/** Browsers fire `timeupdate` at least this often while they play. */
const TICK_SECONDS = 0.25;
const RELEASE_POLL_MS = 30;

/** Native controls hide their pointer events from the page, but not `:active`. A held button steps; it does not drag. */
const isDragging = () =>
  !!document.querySelector(':active') && !document.querySelector('button:active,[role=button]:active');

/** Remembers where the viewer is, which the element has forgotten by the time that it fires `seeking`. */
export class Playhead {
  private readonly video: HTMLMediaElement;
  private time = 0;
  private notedAt = 0;
  private rate = 0;
  private dragStart: number | undefined;

  constructor(video: HTMLMediaElement) {
    this.video = video;
  }

  note(): void {
    const { currentTime, paused, seeking, readyState, playbackRate, HAVE_FUTURE_DATA } = this.video;
    this.time = currentTime;
    this.notedAt = performance.now();
    this.rate = paused || seeking || readyState < HAVE_FUTURE_DATA ? 0 : playbackRate;
  }

  /**
   * Where the seek that is beginning comes from. All seeks of one drag come from where the drag began: measured from
   * the last landing, each would be pushed off it, and the picture would flip between two kept points.
   */
  departure(): number {
    const now = this.time + this.rate * Math.min(TICK_SECONDS, (performance.now() - this.notedAt) / 1000);
    if (!isDragging()) return now;
    if (this.dragStart === undefined) {
      this.dragStart = now;
      const poll = setInterval(() => {
        if (isDragging()) return;
        clearInterval(poll);
        this.dragStart = undefined;
      }, RELEASE_POLL_MS);
    }
    return this.dragStart;
  }
}
