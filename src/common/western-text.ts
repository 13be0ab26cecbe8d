/**
 * Whether bytes that are not UTF-8 may be taken for Windows-1252. Western text has a lone accent here and there. Other
 * code pages, and damaged UTF-8, do not look so.
 */
export function looksWestern(bytes: Buffer): boolean {
  return !/[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/.test(
    bytes.toString('latin1'),
  );
}
