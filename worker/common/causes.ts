/** Why a file is not cached, and what the operator can do about it. */
export interface Explanation {
  readonly meaning: string;
  readonly remedy: string;
}

const SEE_LOGS = "Look for the cause in the origin's logs.";
const SEND_PUBLIC = 'Send "Cache-Control: public, max-age=3600" for video. To keep it private, sign URLs at the edge.';

/** By the name that `Cache-Status`, the logs and the stats give the cause. `doctor` and the console both read this. */
const CAUSES = {
  private: { meaning: "The origin marks the file as one viewer's own.", remedy: SEND_PUBLIC },
  'no-store': { meaning: 'The origin forbids keeping the file.', remedy: SEND_PUBLIC },
  vary: {
    meaning: 'The origin says that the file differs from one viewer to another.',
    remedy: 'If it does not, remove that name from Vary, or list it in IGNORE_VARY.',
  },
  'no-validator': {
    meaning: 'The origin sends no ETag or Last-Modified, so a change could not be noticed.',
    remedy: 'Send a strong ETag.',
  },
  'unsteady-validator': {
    meaning: "The file's validator changes while its bytes do not.",
    remedy:
      'Have every server send one ETag for one file, or list the servers in ORIGINS. Caching resumes within 10 minutes.',
  },
  'not-media': {
    meaning: 'The origin sends a page, and pages are never cached.',
    remedy: 'Use the URL of the video itself, and send its real Content-Type.',
  },
  key: { meaning: 'The file has the size of an encryption key.', remedy: 'None is needed: keys are never kept.' },
  'empty-file': { meaning: 'The file is empty.', remedy: 'Upload it again.' },
  'unknown-length': {
    meaning: 'The origin does not say how long the file is.',
    remedy: 'Send Content-Length, and turn off compression for video.',
  },
  'origin-encoded': {
    meaning: 'The origin sends a Content-Encoding that cannot be undone.',
    remedy: 'Store and send the file uncompressed, with no Content-Encoding.',
  },
  'origin-ignores-range': {
    meaning: 'The origin answers a Range request with the whole file.',
    remedy: 'Turn on byte ranges, in the server and in any proxy in front of it.',
  },
  'origin-bad-range': {
    meaning: "The origin's Content-Range does not fit what it sends.",
    remedy: "Serve the file with a web server's own range handling.",
  },
  'origin-status': {
    meaning: "The origin does not give the file to Snapseek, which sends no viewer's cookies or Referer when it fills.",
    remedy:
      'Check the path. If the origin wants a header, put it in ORIGIN_HEADER. If it signs its URLs, use a signed one and see IGNORE_QUERY.',
  },
  'redirect-not-allowed': {
    meaning: 'The origin redirects to a host that Snapseek may not fetch from, so viewers are sent there.',
    remedy: 'Add that host to REDIRECT_HOSTS.',
  },
  'redirect-loop': { meaning: 'The origin keeps redirecting.', remedy: 'End the chain of redirects at the file.' },
  'playlist-moved': {
    meaning: 'The playlist redirects to a folder that the edge has no path for, so viewers are sent there.',
    remedy: "Name that folder's host in ORIGINS, or have the origin redirect the title's other files in the same way.",
  },
  'origin-unreachable': {
    meaning: 'The origin could not be reached.',
    remedy: 'Check ORIGINS, and that the origin is on the public internet under a host name.',
  },
  'origin-timeout': { meaning: 'The origin did not answer in time.', remedy: `${SEE_LOGS} Or raise ORIGIN_TIMEOUT.` },
  'origin-cut': { meaning: 'The origin keeps breaking off.', remedy: SEE_LOGS },
  'file-changed': { meaning: 'The file changed while it was being read.', remedy: 'Try again once it is in place.' },
  credentials: {
    meaning: 'The viewer sent an Authorization header, so the origin had to answer.',
    remedy: 'If the origin does not need that header, set FORWARD_CREDENTIALS=false.',
  },
  live: {
    meaning: 'The playlist is live.',
    remedy: 'Once the stream is complete, end it with #EXT-X-ENDLIST, or type="static".',
  },
  'unusable-manifest': {
    meaning: 'The title could not be read.',
    remedy: 'Mend the playlist or the file that is named.',
  },
  'title-part': {
    meaning: 'The file is one part of an HLS or DASH title.',
    remedy: 'Use the URL of its master playlist or MPD.',
  },
  'part-refused': {
    meaning: 'One part of an HLS or DASH title cannot be cached. The rest of the title is.',
    remedy: 'Mend the file that is named, or take it out of the playlist.',
  },
  lookalike: {
    meaning: 'Many other paths give a file of the same size and validator.',
    remedy: 'If they differ only in their query, list those parameters in STRIP_QUERY or IGNORE_QUERY.',
  },
} as const satisfies Record<string, Explanation>;

export type Cause = keyof typeof CAUSES;

export function explain(cause: string): Explanation {
  if (Object.hasOwn(CAUSES, cause)) return CAUSES[cause as Cause];
  return { meaning: `The cause is ${cause}.`, remedy: "The Worker's logs say more." };
}
