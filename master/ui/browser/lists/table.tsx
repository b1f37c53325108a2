import { type ComponentChildren, Fragment, type VNode } from 'preact';
import { Shortened } from '../widgets.js';

export interface Column<Row> {
  /** Empty for a column of buttons. */
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** Its name in the URL's `sort`, with a minus if the first press puts the greatest on top. */
  sort?: string;
  /** On a narrow screen a row is a card, headed by its `name` and `state`. */
  look?: 'name' | 'state' | 'number' | 'wraps' | 'actions';
}

export interface Note {
  tone: string;
  text: string;
}

export interface TableShape<Row> {
  columns: Column<Row>[];
  keyOf: (row: Row) => string | number;
  /** A sentence about a row, such as why it failed. It gets a line of its own. */
  noteOf?: (row: Row) => Note | undefined;
}

interface TableProps<Row> extends TableShape<Row> {
  rows: Row[];
  order?: { sort: string; change: (sort: string) => void };
}

export function reversed(sort: string): string {
  return sort.startsWith('-') ? sort.slice(1) : `-${sort}`;
}

export function Table<Row>({ rows, columns, keyOf, noteOf, order }: TableProps<Row>): VNode {
  const heading = ({ title, sort, look }: Column<Row>): VNode => {
    if (!order || !sort)
      return (
        <th scope="col" class={look} aria-label={title ? undefined : 'Actions'}>
          {title}
        </th>
      );
    const isSorted = [sort, reversed(sort)].includes(order.sort);
    const direction = order.sort.startsWith('-') ? 'descending' : 'ascending';
    return (
      <th scope="col" class={look} aria-sort={isSorted ? direction : undefined}>
        <button onClick={() => order.change(isSorted ? reversed(order.sort) : sort)}>
          {title}
        </button>
      </th>
    );
  };
  const body = (row: Row): VNode => {
    const note = noteOf?.(row);
    return (
      <Fragment key={keyOf(row)}>
        <tr class={note && 'noted'}>
          {columns.map(({ title, cell, look }) => (
            <td class={look} data-label={title}>
              {withoutEmptyText(cell(row))}
            </td>
          ))}
        </tr>
        {note && (
          <tr class={`note ${note.tone}`}>
            <td colSpan={columns.length}>
              <p>
                <Shortened text={note.text} />
              </p>
            </td>
          </tr>
        )}
      </Fragment>
    );
  };
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>{columns.map(heading)}</tr>
        </thead>
        <tbody>{rows.map(body)}</tbody>
      </table>
    </div>
  );
}

/** A card leaves out the cells that are `:empty`. */
function withoutEmptyText(content: ComponentChildren): ComponentChildren {
  return content === '' ? null : content;
}
