/** A model's bytes, with the field numbers of onnx.proto. Weights pass through a range at a time. */

import { PbfWriter } from 'pbf';
import { type Fields, nested } from '../../common/protobuf.ts';
import { elementCount } from '../../common/shape.ts';
import { VERSION } from '../../common/version.ts';
import { BYTES_BY_TYPE } from '../stored-weights.ts';
import {
  type Attribute,
  ELEMENT_CODES,
  type FinishedGraph,
  type Initializer,
  type Node,
  type Port,
} from './graph.ts';

/** The first with LayerNormalization, and the IR version that came with it. */
const OPSET = 17;
const IR_VERSION = 8;

const MODEL = { irVersion: 1, producer: 2, producerVersion: 3, graph: 7, opset: 8, metadata: 14 };
const OPERATOR_SET = { version: 2 };
const GRAPH = { node: 1, name: 2, initializer: 5, input: 11, output: 12 };
const NODE = { input: 1, output: 2, type: 4, attribute: 5 };
const ATTRIBUTE = { name: 1, float: 2, int: 3, string: 4, ints: 8, type: 20 };
const ATTRIBUTE_TYPE = { float: 1, int: 2, string: 3, ints: 7 };
const VALUE_INFO = { name: 1, type: 2 };
const TYPE = { tensor: 1 };
const TENSOR_TYPE = { element: 1, shape: 2 };
const SHAPE = { axis: 1 };
const AXIS = { size: 1, name: 2 };
const TENSOR = { dims: 1, type: 2, name: 8, rawData: 9, externalData: 13, location: 14 };
const ENTRY = { key: 1, value: 2 };
const EXTERNAL = 1;
const LENGTH_DELIMITED = 2;

/** Bytes whose count is known before they are made, because a message starts with its length. */
export interface Piece {
  size: number;
  /** Each chunk is valid until the next is asked for. */
  bytes(): Iterable<Uint8Array>;
}

/** Where an initializer's bytes are, if not in the model. */
export interface ExternalPlace {
  location: string;
  offset: number;
  length: number;
}

export function contentOf({ type, shape, bytes }: Initializer): Piece {
  return { size: (type === 'int64' ? 8 : BYTES_BY_TYPE[type]) * elementCount(shape), bytes };
}

export function joined(pieces: readonly Piece[]): Piece {
  return {
    size: pieces.reduce((total, { size }) => total + size, 0),
    *bytes(): Generator<Uint8Array> {
      for (const piece of pieces) yield* piece.bytes();
    },
  };
}

function written(fields: Fields): Piece {
  const pbf = new PbfWriter();
  fields(pbf);
  const bytes = pbf.finish();
  return { size: bytes.length, bytes: () => [bytes] };
}

function streamed(field: number, ...pieces: Piece[]): Piece {
  const content = joined(pieces);
  const heading = written((pbf) => {
    pbf.writeTag(field, LENGTH_DELIMITED);
    pbf.writeVarint(content.size);
  });
  return joined([heading, content]);
}

function writeEntries(pbf: PbfWriter, field: number, entries: object): void {
  for (const [key, value] of Object.entries(entries)) {
    nested(pbf, field, () => {
      pbf.writeStringField(ENTRY.key, key);
      pbf.writeStringField(ENTRY.value, String(value));
    });
  }
}

/** Returns its type. */
function writeAttribute(pbf: PbfWriter, value: Attribute): keyof typeof ATTRIBUTE_TYPE {
  if (typeof value === 'number') {
    pbf.writeVarintField(ATTRIBUTE.int, value);
    return 'int';
  }
  if (typeof value === 'string') {
    pbf.writeStringField(ATTRIBUTE.string, value);
    return 'string';
  }
  if ('float' in value) {
    pbf.writeFloatField(ATTRIBUTE.float, value.float);
    return 'float';
  }
  for (const item of value) pbf.writeVarintField(ATTRIBUTE.ints, item);
  return 'ints';
}

function writeNode(pbf: PbfWriter, { type, inputs, outputs, attributes }: Node): void {
  for (const name of inputs) pbf.writeStringField(NODE.input, name);
  for (const name of outputs) pbf.writeStringField(NODE.output, name);
  pbf.writeStringField(NODE.type, type);
  for (const [name, value] of Object.entries(attributes)) {
    nested(pbf, NODE.attribute, () => {
      pbf.writeStringField(ATTRIBUTE.name, name);
      pbf.writeVarintField(ATTRIBUTE.type, ATTRIBUTE_TYPE[writeAttribute(pbf, value)]);
    });
  }
}

function writePort(pbf: PbfWriter, { name, type, axes }: Port): void {
  function shape(): void {
    for (const axis of axes) {
      nested(pbf, SHAPE.axis, () =>
        typeof axis === 'number'
          ? pbf.writeVarintField(AXIS.size, axis)
          : pbf.writeStringField(AXIS.name, axis),
      );
    }
  }
  pbf.writeStringField(VALUE_INFO.name, name);
  nested(pbf, VALUE_INFO.type, () =>
    nested(pbf, TYPE.tensor, () => {
      pbf.writeVarintField(TENSOR_TYPE.element, ELEMENT_CODES[type]);
      nested(pbf, TENSOR_TYPE.shape, shape);
    }),
  );
}

function initializerField(initializer: Initializer, place: ExternalPlace | undefined): Piece {
  const description = written((pbf) => {
    for (const size of initializer.shape) pbf.writeVarintField(TENSOR.dims, size);
    pbf.writeVarintField(TENSOR.type, ELEMENT_CODES[initializer.type]);
    pbf.writeStringField(TENSOR.name, initializer.name);
    if (!place) return;
    writeEntries(pbf, TENSOR.externalData, place);
    pbf.writeVarintField(TENSOR.location, EXTERNAL);
  });
  const content = place ? [] : [streamed(TENSOR.rawData, contentOf(initializer))];
  return streamed(GRAPH.initializer, description, ...content);
}

export function encodeModel(
  { inputs, outputs, nodes, initializers }: FinishedGraph,
  metadata: Record<string, string>,
  external: ReadonlyMap<Initializer, ExternalPlace> = new Map(),
): Piece {
  const heading = written((pbf) => {
    pbf.writeVarintField(MODEL.irVersion, IR_VERSION);
    pbf.writeStringField(MODEL.producer, 'trainer');
    pbf.writeStringField(MODEL.producerVersion, VERSION);
    nested(pbf, MODEL.opset, () => pbf.writeVarintField(OPERATOR_SET.version, OPSET));
    writeEntries(pbf, MODEL.metadata, metadata);
  });
  const structure = written((pbf) => {
    for (const node of nodes) nested(pbf, GRAPH.node, () => writeNode(pbf, node));
    pbf.writeStringField(GRAPH.name, 'model');
    for (const port of inputs) nested(pbf, GRAPH.input, () => writePort(pbf, port));
    for (const port of outputs) nested(pbf, GRAPH.output, () => writePort(pbf, port));
  });
  const tensors = initializers.map((initializer) => initializerField(initializer, external.get(initializer)));
  return joined([heading, streamed(MODEL.graph, structure, joined(tensors))]);
}
