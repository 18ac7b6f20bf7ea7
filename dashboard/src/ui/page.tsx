import type { UseInfiniteQueryResult } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link, NavLink } from "react-router";
import { Button } from "./controls";

interface PageProps {
  title: string;
  about?: ReactNode;
  parent?: { to: string; label: string };
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, about, parent, actions, children }: PageProps) {
  return (
    <div className="page">
      <title>{`${title} · Burgee`}</title>
      <header className="page-header">
        <div className="grow">
          {parent && (
            <Link className="parent" to={parent.to}>
              {parent.label}
            </Link>
          )}
          <h1>{title}</h1>
          {about && <div className="about">{about}</div>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

export function Section({
  title,
  about,
  actions,
  children,
}: Omit<PageProps, "parent" | "children"> & { children?: ReactNode }) {
  return (
    <section className="section" aria-label={title} data-list>
      <header>
        <div className="grow">
          <h2>{title}</h2>
          {about && <div className="hint">{about}</div>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

/** Settings that few people need, folded away. */
export function Fold({
  title,
  about,
  startsOpen = false,
  children,
}: Pick<PageProps, "title" | "about" | "children"> & { startsOpen?: boolean }) {
  const [isOpen, setOpen] = useState(startsOpen);
  return (
    <details className="fold" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <b>{title}</b> {about && <span className="hint">{about}</span>}
      </summary>
      <div className="stack">{children}</div>
    </details>
  );
}

export function Tabs({ tabs }: { tabs: [to: string, label: string][] }) {
  return (
    <nav className="tabs" aria-label="Sections">
      {tabs.map(([to, label]) => (
        <NavLink key={to} to={to} end>
          {label}
        </NavLink>
      ))}
    </nav>
  );
}

/** A column named "Actions" has its heading read out but not shown. */
export function Table({
  label,
  columns,
  children,
}: {
  label: string;
  columns: string[];
  children: ReactNode;
}) {
  // On a phone each row becomes a card, and the style sheet repeats the headings in it.
  const headings = Object.fromEntries(
    columns.map((column, index) => [`--heading-${index + 1}`, JSON.stringify(column)]),
  );
  return (
    // It may scroll sideways, so the keyboard must be able to reach it.
    <div className="table" role="group" aria-label={label} tabIndex={0}>
      <table style={headings}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column} scope="col">
                <span className={column === "Actions" ? "visually-hidden" : undefined}>{column}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function More({ pages }: { pages: UseInfiniteQueryResult }) {
  if (!pages.hasNextPage) return null;
  return (
    <div className="row">
      <Button disabled={pages.isFetchingNextPage} onClick={() => pages.fetchNextPage()}>
        Show older
      </Button>
    </div>
  );
}
