import { explain } from '../../common/causes.ts';
import type { NotCachedFile } from '../../common/diagnosis-api.ts';
import { find, html } from '../common/dom.ts';
import { readablePath } from './video-row.ts';

const timeOf = (at: number) => new Date(at).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'short' });

/** Files with one cause and reason share their explanation. */
function group(files: readonly NotCachedFile[]): HTMLElement {
  const { cause, reason, at } = files[0] as NotCachedFile;
  const { meaning, remedy } = explain(cause);
  return html(
    'li',
    {},
    html(
      'div',
      {},
      ...files.map(({ path }) => html('h3', {}, readablePath(path))),
      html('p', { class: 'quiet' }, `${cause} · ${timeOf(at)}`),
    ),
    html('div', {}, html('p', {}, [meaning, reason].filter(Boolean).join(' ')), html('p', { class: 'quiet' }, remedy)),
  );
}

export function showNotCached(files: readonly NotCachedFile[]): void {
  const kindOf = ({ cause, reason }: NotCachedFile) => `${cause} ${reason}`;
  const kinds = [...new Set(files.map(kindOf))];
  find('#not-cached').hidden = files.length === 0;
  find('#not-cached ul').replaceChildren(...kinds.map((kind) => group(files.filter((file) => kindOf(file) === kind))));
}
