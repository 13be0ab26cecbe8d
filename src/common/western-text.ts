/**
 * Whether bytes that are not UTF-8 may be taken for Windows-1252. Western text has a lone accent here and there. Other
 * code pages, and damaged UTF-8, do not look so.
 */
export function looksWestern(bytes: Buffer): boolean {
  // After an accent, closing marks such as those of « café » pass for UTF-8.
  const text = bytes.toString('latin1').replace(/[\x85\x92\x94\xa0\xbb]{2,}/g, ' ');
  return !/[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/.test(text);
}
