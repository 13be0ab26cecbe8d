import type { PbfWriter } from 'pbf';

/** Writes the fields of one message. */
export type Fields = (pbf: PbfWriter) => void;

export function nested(pbf: PbfWriter, field: number, fields: Fields): void {
  pbf.writeMessage(field, () => fields(pbf), undefined);
}
