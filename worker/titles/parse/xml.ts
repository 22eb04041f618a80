import { Parser } from 'htmlparser2';
import { MAX_SEGMENTS } from './limits.ts';
import { PlaylistError } from './title.ts';

const MAX_DEPTH = 32;
const MAX_ELEMENTS = MAX_SEGMENTS + 20_000;

/** An element, and where it lies in the text so that a rewrite can leave all else as it was. */
export interface Element {
  /** Without its namespace prefix. */
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: Element[];
  text: string;
  /** Where the opening tag begins. */
  readonly start: number;
  /** Where the opening tag ends and the content begins. */
  readonly contentStart: number;
}

/** The document's root. Declared entities are never expanded, and namespace prefixes need not be bound. */
export function parseXml(text: string): Element {
  const document: Element = { name: '', attributes: {}, children: [], text: '', start: 0, contentStart: 0 };
  const open = [document];
  let count = 0;
  let ended = false;
  const parser = new Parser(
    {
      onopentag(name, attributes) {
        if (++count > MAX_ELEMENTS) throw new PlaylistError(`The manifest has more than ${MAX_ELEMENTS} elements.`);
        if (open.length > MAX_DEPTH) throw new PlaylistError(`The manifest nests more than ${MAX_DEPTH} deep.`);
        const element: Element = {
          name: name.slice(name.indexOf(':') + 1),
          attributes,
          children: [],
          text: '',
          start: parser.startIndex,
          contentStart: parser.endIndex + 1,
        };
        open.at(-1)?.children.push(element);
        open.push(element);
      },
      ontext(data) {
        const element = open.at(-1);
        if (element?.children.length === 0) element.text += data;
      },
      onclosetag() {
        if (ended) throw new PlaylistError('The manifest is cut short.');
        open.pop();
      },
    },
    { xmlMode: true },
  );
  parser.write(text);
  ended = true;
  parser.end();
  const root = document.children[0];
  if (!root) throw new PlaylistError('The manifest is not XML.');
  return root;
}

export const childrenNamed = (parent: Element, name: string) => parent.children.filter((child) => child.name === name);

export const childNamed = (parent: Element, name: string) => parent.children.find((child) => child.name === name);
