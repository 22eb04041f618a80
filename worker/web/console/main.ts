import { formatBytes } from '../../common/units.ts';
import { find } from '../common/dom.ts';
import { counted } from '../common/format.ts';
import { AdminClient, Refusal } from './client.ts';
import { showNotCached } from './not-cached.ts';
import { Overview } from './overview.ts';
import { VideoList } from './video-list.ts';
import { type Action, readablePath } from './video-row.ts';

const TOKEN_KEY = 'snapseek-admin-token';
const REFRESH_MS = 15_000;
/** While the edge is filling or trimming. */
const BUSY_REFRESH_MS = 2000;

const overview = new Overview();
const videoList = new VideoList({ onChange: refresh, onAction: act });
const tokenInput = find<HTMLInputElement>('#token');
const period = find<HTMLSelectElement>('#period');

let client: AdminClient | undefined;
let timer: number | undefined;
/** Numbers the refreshes, so that a slow reply cannot overwrite a later one. */
let latest = 0;

function showProblem(text: string): void {
  find('#problem').textContent = text;
  find('#problem').hidden = text === '';
}

function showSignedIn(signedIn: boolean): void {
  find('#sign-in').hidden = signedIn;
  find('#sign-out').hidden = !signedIn;
  find('#dashboard').hidden = !signedIn;
  if (signedIn) tokenInput.value = '';
  else tokenInput.select();
}

function signIn(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
  client = new AdminClient(token);
  refresh();
}

function signOut(): void {
  sessionStorage.removeItem(TOKEN_KEY);
  client = undefined;
  latest++;
  showSignedIn(false);
  tokenInput.focus();
}

async function refresh(): Promise<void> {
  clearTimeout(timer);
  if (!client) return;
  const turn = ++latest;
  let pause = REFRESH_MS;
  try {
    const [stats, history, { files }, page] = await Promise.all([
      client.stats(),
      client.history(),
      client.notCached(),
      videoList.load(client),
    ]);
    if (turn !== latest) return;
    overview.show(stats, history, Number(period.value));
    showNotCached(files);
    videoList.show(page);
    showSignedIn(true);
    showProblem('');
    if (stats.pending > 0) pause = BUSY_REFRESH_MS;
  } catch (error) {
    if (turn !== latest) return;
    const isFinal = error instanceof Refusal || find('#dashboard').hidden;
    if (isFinal) signOut();
    showProblem(`${(error as Error).message}${isFinal ? '' : ' The figures below are old. Trying again shortly.'}`);
  }
  if (!document.hidden) timer = window.setTimeout(refresh, pause);
}

async function warm(admin: AdminClient, src: string): Promise<string> {
  const { done, storedBytes, size } = await admin.warm(src);
  const name = readablePath(src);
  return done ? `${name} is warm: ${formatBytes(storedBytes)} of ${formatBytes(size)} kept.` : `Warming ${name}.`;
}

async function purge(admin: AdminClient, src: string): Promise<string> {
  const isFolder = src.endsWith('/');
  if (!confirm(`Purge ${isFolder ? 'every video under ' : ''}${readablePath(src)} from the cache?`)) return '';
  const { purged } = await admin.purge(isFolder ? { prefix: src } : { src });
  return purged > 0 ? `Purged ${counted(purged, 'video')}.` : `Nothing was cached for ${readablePath(src)}.`;
}

async function act(action: Action, src: string): Promise<void> {
  if (!client) return;
  const notice = find('#notice');
  notice.className = '';
  notice.textContent = '';
  try {
    notice.textContent = await (action === 'Warm' ? warm : purge)(client, src);
  } catch (error) {
    notice.className = 'bad';
    notice.textContent = `Could not ${action.toLowerCase()} ${readablePath(src)}. ${(error as Error).message}`;
  }
  await refresh();
}

find('#sign-in').onsubmit = (event) => {
  event.preventDefault();
  signIn(tokenInput.value.trim());
};
find('#by-path').onsubmit = (event) => {
  event.preventDefault();
  act(event.submitter?.textContent as Action, find<HTMLInputElement>('#path').value.trim());
};
find('#sign-out').onclick = () => {
  signOut();
  // Reloading leaves no figure behind in the page.
  location.reload();
};
period.onchange = refresh;
document.onvisibilitychange = () => {
  if (!document.hidden) refresh();
};

// A link may bring the token in its fragment, which is never sent to a server.
const linkedToken = new URLSearchParams(location.hash.slice(1)).get('token');
if (linkedToken) history.replaceState(null, '', location.pathname);
const token = linkedToken ?? sessionStorage.getItem(TOKEN_KEY);
if (token) signIn(token);
else signOut();
