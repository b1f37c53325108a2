/** The first byte of each value in the record format. */
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INT32 = 4;
export const FLOAT64 = 5;
/** These are followed by a 32-bit count of bytes, elements or properties. */
export const ASCII = 6;
export const UTF8 = 7;
/** For strings with lone surrogates, which UTF-8 would lose. */
export const UTF16 = 8;
export const ARRAY = 9;
export const OBJECT = 10;
/** Anything else that V8 can serialize: bigints, dates, maps, sets, typed arrays. */
export const CLONED = 11;
/** An object without a prototype, in which `constructor` is a name like any other. */
export const DICTIONARY = 12;
/** Followed by the cloned error, and by its name and properties. */
export const ERROR = 13;
/** These hold a length or value in the tag itself, up to the next tag. */
export const SHORT_ARRAY = 16;
export const SHORT_ASCII = 32;
export const SMALL_INT = 64;
export const TAG_LIMIT = 256;
