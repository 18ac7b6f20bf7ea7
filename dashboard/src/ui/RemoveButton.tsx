import { type LucideIcon, X } from "lucide-react";
import type { MouseEvent } from "react";
import { flushSync } from "react-dom";
import { IconButton } from "./controls";

const listAround = (element: Element) => element.parentElement?.closest("[data-list]") ?? undefined;

/** The elements that belong to this list, and not to a list inside it. */
const ownedBy = (list: Element, selector: string) =>
  [...list.querySelectorAll<HTMLElement>(selector)].filter((element) => listAround(element) === list);

interface RemoveProps {
  label: string;
  icon?: LucideIcon;
  disabled?: boolean;
  onRemove: () => void;
}

/**
 * Removes an item from the `data-list` element around it, and hands the focus to the next item.
 * When none is left, the focus goes to the list's `data-adds` control.
 */
export function RemoveButton({ icon = X, onRemove, ...button }: RemoveProps) {
  function remove({ currentTarget }: MouseEvent<HTMLElement>) {
    const lists: Element[] = [];
    for (let list = listAround(currentTarget); list; list = listAround(list)) lists.push(list);
    const index = lists.length > 0 ? ownedBy(lists[0], "[data-removes]").indexOf(currentTarget) : 0;
    flushSync(onRemove);

    // The last item can take its list with it.
    const list = lists.find(({ isConnected }) => isConnected);
    if (!list) return;
    const others = ownedBy(list, "[data-removes]:enabled");
    (others[index] ?? others.at(-1) ?? ownedBy(list, "[data-adds]").at(0))?.focus();
  }
  return <IconButton {...button} icon={icon} data-removes onClick={remove} />;
}
