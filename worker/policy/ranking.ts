export interface Ranked<Item> {
  readonly item: Item;
  priority: number;
  position: number;
}

/** A binary heap whose members can be moved or taken out. Of equal priorities the lowest id comes first. */
export class Ranking<Item extends { readonly id: string }> {
  readonly #heap: Ranked<Item>[] = [];
  readonly #members = new Map<Item, Ranked<Item>>();

  get lowest(): Ranked<Item> | undefined {
    return this.#heap[0];
  }

  set(item: Item, priority: number): void {
    let member = this.#members.get(item);
    if (!member) {
      member = { item, priority, position: this.#heap.length };
      this.#members.set(item, member);
      this.#heap.push(member);
    }
    member.priority = priority;
    this.#settle(member);
  }

  delete(item: Item): void {
    const member = this.#members.get(item);
    if (!member) return;
    this.#members.delete(item);
    const last = this.#heap.pop() as Ranked<Item>;
    if (last === member) return;
    this.#place(last, member.position);
    this.#settle(last);
  }

  #settle(member: Ranked<Item>): void {
    let at = member.position;
    while (at > 0) {
      const parent = this.#heap[(at - 1) >> 1] as Ranked<Item>;
      if (!before(member, parent)) break;
      this.#place(parent, at);
      at = (at - 1) >> 1;
    }
    for (let left = this.#heap[2 * at + 1]; left; left = this.#heap[2 * at + 1]) {
      const right = this.#heap[2 * at + 2];
      const child = right && before(right, left) ? right : left;
      if (!before(child, member)) break;
      const next = child.position;
      this.#place(child, at);
      at = next;
    }
    this.#place(member, at);
  }

  #place(member: Ranked<Item>, position: number): void {
    member.position = position;
    this.#heap[position] = member;
  }
}

function before(a: Ranked<{ readonly id: string }>, b: Ranked<{ readonly id: string }>): boolean {
  return a.priority < b.priority || (a.priority === b.priority && a.item.id < b.item.id);
}
