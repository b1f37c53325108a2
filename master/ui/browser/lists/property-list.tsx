import type { ComponentChildren, VNode } from 'preact';
import type { Property } from '../../../../proto/gen/hearth/v1/application.js';
import type { ListRules } from '../../listing.js';
import { LocalList } from './list.js';
import type { Column } from './table.js';

const RULES: ListRules<Property> = {
  text: (row) => `${row.key} ${row.value} ${row.source}`,
  sorts: { name: (row) => row.key, value: (row) => row.value, source: (row) => row.source },
};

const COLUMNS: Column<Property>[] = [
  { title: 'Name', sort: 'name', cell: (row) => <span class="id">{row.key}</span>, look: 'name' },
  { title: 'Value', sort: 'value', cell: (row) => row.value, look: 'wraps' },
  { title: 'Source', sort: 'source', cell: (row) => row.source, look: 'wraps' },
];

export function PropertyList(list: {
  title: string;
  rows: Property[];
  empty: ComponentChildren;
}): VNode {
  const columns = list.rows.some((row) => row.source) ? COLUMNS : COLUMNS.slice(0, 2);
  return <LocalList {...list} rules={RULES} columns={columns} keyOf={(row) => row.key} />;
}
