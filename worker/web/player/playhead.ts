/** Browsers fire `timeupdate` at least this often while they play. */
const TICK_SECONDS = 0.25;
const FIRST_MOMENT_SECONDS = 1;
const RELEASE_POLL_MS = 30;
/** On a touch screen, paused seeks that come this close together are taken for one drag. */
const TOUCH_DRAG_GAP_MS = 400;

/** Native controls hide their pointer events from the page, but a held mouse button still shows as `:active`. */
const isPressed = () => !!document.querySelector(':active');
const isButtonPressed = () => !!document.querySelector('button:active,[role=button]:active');

/** Remembers where the viewer is, which the element has forgotten by the time that it fires `seeking`. */
export class Playhead {
  private readonly video: HTMLMediaElement;
  private time = 0;
  private notedAt = 0;
  private rate = 0;
  private from = 0;
  private soughtAt = Number.NEGATIVE_INFINITY;
  private heldSinceSeek = false;
  private hasSought = false;
  private hasPlayed = false;

  constructor(video: HTMLMediaElement) {
    this.video = video;
  }

  get position(): number {
    return this.time + this.rate * Math.min(TICK_SECONDS, (performance.now() - this.notedAt) / 1000);
  }

  /** Whether the source has only just opened: no seek yet, and it has not played, or is in its first moment of play. */
  get isUnmoved(): boolean {
    const { paused, played } = this.video;
    return !this.hasSought && this.time < FIRST_MOMENT_SECONDS && !(paused && (this.hasPlayed || played.length > 0));
  }

  /** A new source has begun to load. */
  reset(): void {
    this.hasSought = false;
    this.hasPlayed = false;
    this.note();
  }

  /** The seconds that have played since the last note. */
  progress(): number {
    return Math.max(0, this.video.currentTime - this.time);
  }

  note(): void {
    const { currentTime, paused, seeking, readyState, playbackRate, HAVE_FUTURE_DATA } = this.video;
    this.time = currentTime;
    this.hasPlayed ||= !paused && readyState >= HAVE_FUTURE_DATA;
    this.notedAt = performance.now();
    this.rate = paused || seeking || readyState < HAVE_FUTURE_DATA ? 0 : playbackRate;
  }

  /**
   * Where the seek that is beginning comes from. All seeks of one drag come from where the drag began: measured from
   * the last landing, each would be pushed off it, and the picture would flip between two kept points.
   */
  depart(requested: number): number {
    const now = performance.now();
    if (!this.continuesDrag(now)) this.from = this.position;
    this.soughtAt = now;
    this.hasSought ||= requested >= FIRST_MOMENT_SECONDS;
    if (!this.heldSinceSeek) this.watchHold();
    return this.from;
  }

  private continuesDrag(now: number): boolean {
    if (isButtonPressed()) return false;
    if (this.heldSinceSeek && isPressed()) return true;
    return this.video.paused && now - this.soughtAt < TOUCH_DRAG_GAP_MS && matchMedia('(pointer:coarse)').matches;
  }

  private watchHold(): void {
    this.heldSinceSeek = isPressed();
    if (this.heldSinceSeek) setTimeout(() => this.watchHold(), RELEASE_POLL_MS);
  }
}
