import type { VideoPage } from '../../common/admin-api.ts';
import { find } from '../common/dom.ts';
import type { AdminClient } from './client.ts';
import { type Action, videoRow } from './video-row.ts';

const PAGE_SIZE = 20;
const TYPING_PAUSE_MS = 200;

interface Listeners {
  /** Another page or another search is wanted. */
  onChange(): void;
  onAction(action: Action, src: string): void;
}

/** The searchable, paged list. */
export class VideoList {
  readonly #search = find<HTMLInputElement>('#search');
  readonly #list = find('#videos');
  readonly #onAction: Listeners['onAction'];
  /** The `after` of each page past the first, up to the one that is wanted. */
  #cursors: string[] = [];
  #next: string | null = null;
  #drawn = '';

  constructor({ onChange, onAction }: Listeners) {
    this.#onAction = onAction;
    let typing: number | undefined;
    this.#search.oninput = () => {
      this.#cursors = [];
      this.#next = null;
      clearTimeout(typing);
      typing = window.setTimeout(onChange, TYPING_PAUSE_MS);
    };
    find('#previous').onclick = () => {
      this.#next = null;
      if (this.#cursors.pop() !== undefined) onChange();
    };
    find('#next').onclick = () => {
      if (this.#next === null) return;
      this.#cursors.push(this.#next);
      this.#next = null;
      onChange();
    };
  }

  load(client: AdminClient): Promise<VideoPage> {
    return client.videos(this.#search.value.trim(), this.#cursors.at(-1), PAGE_SIZE);
  }

  show({ videos, next }: VideoPage): void {
    const isFirst = this.#cursors.length === 0;
    this.#next = next;
    find('#pages').hidden = isFirst && next === null;
    find('#page').textContent = `Page ${this.#cursors.length + 1}`;
    // A disabled button would lose the keyboard's focus.
    find('#previous').ariaDisabled = String(isFirst);
    find('#next').ariaDisabled = String(next === null);
    find('#no-videos').hidden = videos.length > 0;
    find('#no-videos').textContent = this.#whyEmpty();
    this.#drawRows(videos);
  }

  #whyEmpty(): string {
    if (this.#cursors.length > 0) return 'There are no more videos.';
    const query = this.#search.value.trim();
    return query ? `No video matches “${query}”.` : 'No videos yet. Play one through this edge, or warm one below.';
  }

  /** Redraws only what has changed, and gives the focus back to the button that had it. */
  #drawRows(videos: VideoPage['videos']): void {
    const drawn = JSON.stringify(videos);
    if (drawn === this.#drawn) return;
    this.#drawn = drawn;
    const focused = this.#list.contains(document.activeElement) && document.activeElement?.ariaLabel;
    this.#list.replaceChildren(...videos.map((video) => videoRow(video, this.#onAction)));
    if (!focused) return;
    const same = [...this.#list.querySelectorAll('button')].find((button) => button.ariaLabel === focused);
    (same ?? this.#search).focus({ preventScroll: true });
  }
}
