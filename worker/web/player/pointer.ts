/** A pointer that stays this long has stopped, rather than slowed on its way. */
const REST_MS = 60;
/** A press that moves this many pixels is a drag. */
const DRAG_PIXELS = 4;

const EVENTS = ['pointermove', 'pointerdown', 'pointerup', 'pointercancel', 'pointerout'] as const;

/** The time under the pointer, if it is on the seek bar. */
type TimeUnder = (event: MouseEvent) => number | undefined;

/** Listens on the document, so that a bar may be made at any time, but weakly, so that a removed video is freed. */
function listen(pointer: WeakRef<Pointer>, signal: AbortSignal): void {
  function listener(event: PointerEvent): void {
    const alive = pointer.deref();
    if (alive) alive.notice(event);
    else document.removeEventListener(event.type as (typeof EVENTS)[number], listener, true);
  }
  for (const type of EVENTS) document.addEventListener(type, listener, { capture: true, passive: true, signal });
}

/** Follows a mouse, pen or finger on the seek bar, and says where it comes to rest. */
export class Pointer {
  isOnBar = false;
  isDragging = false;
  private readonly timeUnder: TimeUnder;
  private readonly onRest: (time: number) => void;
  private pressedAt: number | undefined;
  private aim: number | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(timeUnder: TimeUnder, onRest: (time: number) => void, signal: AbortSignal) {
    this.timeUnder = timeUnder;
    this.onRest = onRest;
    listen(new WeakRef(this), signal);
  }

  notice(event: PointerEvent): void {
    // Only leaving the page counts: a tooltip that slides under a resting pointer fires this too.
    if (event.type === 'pointerout' && event.relatedTarget) return;
    const time = event.type === 'pointerout' ? undefined : this.timeUnder(event);
    this.isOnBar = time !== undefined;
    if (event.buttons === 0) this.pressedAt = undefined;
    else if (this.isOnBar) this.pressedAt ??= event.clientX;
    this.isDragging =
      this.pressedAt !== undefined && (this.isDragging || Math.abs(event.clientX - this.pressedAt) >= DRAG_PIXELS);

    // After a press or a release, the seek has been made.
    const aim = event.type === 'pointermove' ? time : undefined;
    if (aim === this.aim) return;
    this.aim = aim;
    clearTimeout(this.timer);
    if (aim !== undefined) this.timer = setTimeout(this.onRest, REST_MS, aim);
  }
}
