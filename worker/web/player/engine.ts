/** The engines' own controls differ in ways that no feature test shows. */
export const isChromium = () => /Chrome\//.test(navigator.userAgent);

export function isBuffered({ buffered }: HTMLMediaElement, time: number): boolean {
  for (let range = 0; range < buffered.length; range++) {
    if (buffered.start(range) <= time && time < buffered.end(range)) return true;
  }
  return false;
}
