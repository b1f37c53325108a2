import { list, type ValueType } from './value-types.js';

export const MAX_LABELS = 64;
const MAX_LABEL_LENGTH = 200;

const WORD = '[a-z\\d][\\w./:-]*';
const LABEL = new RegExp(`^${WORD}(=${WORD})?$`);
const TERM = new RegExp(`^${WORD}(=${WORD}(\\|${WORD})*)?$`);

/** `name` or `name=value`. */
export function isLabel(text: string): boolean {
  return text.length <= MAX_LABEL_LENGTH && LABEL.test(text);
}

/** A label, or `name=one|other`. */
export function isLabelTerm(text: string): boolean {
  return text.length <= MAX_LABEL_LENGTH && TERM.test(text);
}

export const labels = listOf('pool=spot,ssd', isLabel);
export const labelTerms = listOf('pool=spot,zone=a|b,ssd', isLabelTerm);

/** Letter case and spaces around the signs do not count. */
function listOf(example: string, isValid: (item: string) => boolean): ValueType<string[]> {
  return {
    expects: `up to ${MAX_LABELS} labels, as in ${example}`,
    parse(value) {
      const items = list.parse(value.toLowerCase())!.map(withoutSpacesAtSigns);
      return items.length <= MAX_LABELS && items.every(isValid) ? [...new Set(items)] : undefined;
    },
  };
}

function withoutSpacesAtSigns(item: string): string {
  return item
    .split(/([=|])/)
    .map((part) => part.trim())
    .join('');
}
