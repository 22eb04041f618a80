/** What copying from a page or a chat leaves in text: zero-width spaces, soft hyphens and marks of direction. */
const STRAYS = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]/g;
const ASCII = /^[ -~]*$/;

export const withoutStrays = (text: string) => text.replace(STRAYS, '').trim();

/** The same for names that look the same: macOS and Windows spell "é" differently, and there are many kinds of space. */
export function nameKey(name: string): string {
  if (ASCII.test(name)) return name;
  return name
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/\p{Zs}/gu, ' ')
    .normalize();
}
