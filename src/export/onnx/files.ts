/** An ONNX model is one file or, past protobuf's limit, two: the large tensors then go in `FILE.data`. */
import { basename } from 'node:path';
import { contentOf, type ExternalPlace, encodeModel, joined, type Piece } from './encoding.ts';
import type { FinishedGraph, Initializer } from './graph.ts';

const LARGEST_MESSAGE = 2 ** 31 - 1;
/** A runtime can map a tensor that starts on a page. Smaller ones stay in the model, where shape inference reads them. */
const PAGE = 4096;

/** The content of each file by its path, the model last. */
export function onnxFiles(
  file: string,
  graph: FinishedGraph,
  metadata: Record<string, string>,
  largestMessage: number = LARGEST_MESSAGE,
): Map<string, Iterable<Uint8Array>> {
  const whole = encodeModel(graph, metadata);
  if (whole.size <= largestMessage) return new Map([[file, whole.bytes()]]);

  const dataFile = `${file}.data`;
  const places = new Map<Initializer, ExternalPlace>();
  const pieces: Piece[] = [];
  let offset = 0;
  for (const initializer of graph.initializers) {
    const content = contentOf(initializer);
    if (content.size < PAGE) continue;
    const gap = (PAGE - (content.size % PAGE)) % PAGE;
    places.set(initializer, { location: basename(dataFile), offset, length: content.size });
    pieces.push(content, { size: gap, bytes: () => [new Uint8Array(gap)] });
    offset += content.size + gap;
  }
  return new Map([
    [dataFile, joined(pieces).bytes()],
    [file, encodeModel(graph, metadata, places).bytes()],
  ]);
}
