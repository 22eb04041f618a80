/** The engines differ in ways that no feature test shows. */
export const isChromium = () => /Chrome\//.test(navigator.userAgent);

const isWebKitOnLinux = () => /Linux.*AppleWebKit/.test(navigator.userAgent) && !isChromium();

/** What a browser can be relied on to hold past what it has played. */
const READ_AHEAD_SECONDS = 15;

function holds(ranges: TimeRanges, time: number, beyond = 0): boolean {
  for (let range = 0; range < ranges.length; range++) {
    if (ranges.start(range) <= time && time < ranges.end(range) + beyond) return true;
  }
  return false;
}

/** Whether a script feeds the video, through Media Source Extensions. Otherwise the browser itself reads a URL. */
export const isStreamed = ({ currentSrc }: HTMLMediaElement) => !/^http/.test(currentSrc);

export function isBuffered(video: HTMLMediaElement, time: number): boolean {
  // WebKitGTK says that it has a file from its start, often to its end, whatever it has read.
  const overstates = !isStreamed(video) && isWebKitOnLinux();
  return holds(video.buffered, time) && (!overstates || holds(video.played, time, READ_AHEAD_SECONDS));
}
