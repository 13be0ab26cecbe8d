/** TensorBoard's messages, with the field numbers of its event, summary, tensor and hparams `.proto` files. */

import { PbfReader, PbfWriter } from 'pbf';
import { type Fields, nested } from '../common/protobuf.ts';
import { bucketsOf, type Histogram } from './histogram.ts';
import { type Picture, toPng } from './picture.ts';

export type Hyperparameters = Record<string, string | number | boolean>;
const EVENT = { wallTime: 1, step: 2, fileVersion: 3, summary: 5, sessionLog: 7 };
const SESSION_LOG = { status: 1 };
const SESSION_STARTED = 1;
const SUMMARY = { value: 1 };
const SUMMARY_VALUE = { tag: 1, simpleValue: 2, image: 4, histogram: 5, tensor: 8, metadata: 9 };
const IMAGE = { height: 1, width: 2, channels: 3, encoded: 4 };
const HISTOGRAM = { min: 1, max: 2, count: 3, sum: 4, sumOfSquares: 5, limits: 6, counts: 7 };
const TENSOR = { dtype: 1, strings: 8 };
const STRING_DTYPE = 7;
const METADATA = { pluginData: 1 };
const PLUGIN_DATA = { pluginName: 1, content: 2 };
const HPARAMS_DATA = { experiment: 2, sessionStartInfo: 3 };
const EXPERIMENT = { hparamInfos: 4, metricInfos: 5 };
const HPARAM_INFO = { name: 1, type: 4 };
const HPARAM_TYPE = { string: 1, boolean: 2, number: 3 };
const METRIC_INFO = { name: 1 };
const METRIC_NAME = { tag: 2 };
const SESSION_START_INFO = { hparams: 1, startTime: 5 };
const MAP_ENTRY = { key: 1, value: 2 };
const VALUE = { number: 2, string: 3, boolean: 4 };
export const HPARAMS_TAG_PREFIX = '_hparams_/';

function event(step: number, fields: Fields): Uint8Array {
  const pbf = new PbfWriter();
  pbf.writeDoubleField(EVENT.wallTime, Date.now() / 1000);
  pbf.writeVarintField(EVENT.step, step);
  fields(pbf);
  return pbf.finish();
}

export function versionEvent(): Uint8Array {
  return event(0, (pbf) => pbf.writeStringField(EVENT.fileVersion, 'brain.Event:2'));
}

/** Tells a TensorBoard that is already watching to forget what it has read from `step` on. */
export function restartEvent(step: number): Uint8Array {
  return event(step, (pbf) =>
    nested(pbf, EVENT.sessionLog, () => pbf.writeVarintField(SESSION_LOG.status, SESSION_STARTED)),
  );
}

export function scalarsEvent(step: number, scalars: readonly [string, number][]): Uint8Array {
  return event(step, (pbf) =>
    nested(pbf, EVENT.summary, () => {
      for (const [tag, value] of scalars) {
        nested(pbf, SUMMARY.value, () => {
          pbf.writeStringField(SUMMARY_VALUE.tag, tag);
          pbf.writeFloatField(SUMMARY_VALUE.simpleValue, value);
        });
      }
    }),
  );
}

function valueEvent(step: number, tag: string, fields: Fields): Uint8Array {
  function value(pbf: PbfWriter): void {
    pbf.writeStringField(SUMMARY_VALUE.tag, tag);
    fields(pbf);
  }
  return event(step, (pbf) => nested(pbf, EVENT.summary, () => nested(pbf, SUMMARY.value, value)));
}

function forPlugin(pbf: PbfWriter, name: string, content: Fields = (): void => {}): void {
  nested(pbf, SUMMARY_VALUE.metadata, () =>
    nested(pbf, METADATA.pluginData, () => {
      pbf.writeStringField(PLUGIN_DATA.pluginName, name);
      nested(pbf, PLUGIN_DATA.content, content);
    }),
  );
}

export function imageEvent(step: number, tag: string, picture: Picture): Uint8Array {
  return valueEvent(step, tag, (pbf) =>
    nested(pbf, SUMMARY_VALUE.image, () => {
      pbf.writeVarintField(IMAGE.height, picture.height);
      pbf.writeVarintField(IMAGE.width, picture.width);
      pbf.writeVarintField(IMAGE.channels, picture.channels);
      pbf.writeBytesField(IMAGE.encoded, toPng(picture));
    }),
  );
}

export function histogramEvent(step: number, tag: string, histogram: Histogram): Uint8Array {
  const { limits, counts } = bucketsOf(histogram);
  return valueEvent(step, tag, (pbf) =>
    nested(pbf, SUMMARY_VALUE.histogram, () => {
      for (const name of ['min', 'max', 'count', 'sum', 'sumOfSquares'] as const)
        pbf.writeDoubleField(HISTOGRAM[name], histogram[name]);
      pbf.writePackedDouble(HISTOGRAM.limits, limits);
      pbf.writePackedDouble(HISTOGRAM.counts, counts);
    }),
  );
}

/** TensorBoard renders Markdown. Text goes in a fence longer than any of its own, and so stays text. */
export function textEvent(step: number, tag: string, text: string): Uint8Array {
  const longest = (text.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length), 2);
  const fence = '`'.repeat(longest + 1);
  return valueEvent(step, tag, (pbf) => {
    forPlugin(pbf, 'text');
    nested(pbf, SUMMARY_VALUE.tensor, () => {
      pbf.writeVarintField(TENSOR.dtype, STRING_DTYPE);
      pbf.writeStringField(TENSOR.strings, `${fence}\n${text}\n${fence}`);
    });
  });
}

/** The hparams plugin keeps its data in a summary's metadata. */
function hparamsEvent(tag: string, field: number, fields: Fields): Uint8Array {
  return valueEvent(0, HPARAMS_TAG_PREFIX + tag, (pbf) =>
    forPlugin(pbf, 'hparams', () => nested(pbf, field, fields)),
  );
}

/** Declares the columns of the hyperparameter table. */
export function experimentEvent(
  hyperparameters: Hyperparameters,
  metricNames: readonly string[],
): Uint8Array {
  return hparamsEvent('experiment', HPARAMS_DATA.experiment, (pbf) => {
    for (const [name, value] of Object.entries(hyperparameters)) {
      nested(pbf, EXPERIMENT.hparamInfos, () => {
        pbf.writeStringField(HPARAM_INFO.name, name);
        pbf.writeVarintField(HPARAM_INFO.type, HPARAM_TYPE[typeof value as keyof typeof HPARAM_TYPE]);
      });
    }
    for (const name of metricNames) {
      nested(pbf, EXPERIMENT.metricInfos, () =>
        nested(pbf, METRIC_INFO.name, () => pbf.writeStringField(METRIC_NAME.tag, name)),
      );
    }
  });
}

/** This run's row of the hyperparameter table. */
export function sessionEvent(hyperparameters: Hyperparameters): Uint8Array {
  return hparamsEvent('session_start_info', HPARAMS_DATA.sessionStartInfo, (pbf) => {
    for (const [name, value] of Object.entries(hyperparameters)) {
      nested(pbf, SESSION_START_INFO.hparams, () => {
        pbf.writeStringField(MAP_ENTRY.key, name);
        nested(pbf, MAP_ENTRY.value, () => {
          if (typeof value === 'number') pbf.writeDoubleField(VALUE.number, value);
          else if (typeof value === 'string') pbf.writeStringField(VALUE.string, value);
          else pbf.writeBooleanField(VALUE.boolean, value);
        });
      });
    }
    pbf.writeDoubleField(SESSION_START_INFO.startTime, Date.now() / 1000);
  });
}

export interface EventHeading {
  step: number;
  /** Of each value in its summary. */
  tags: string[];
}

export function headingOf(encoded: Uint8Array): EventHeading {
  const heading: EventHeading = { step: 0, tags: [] };
  const pbf = new PbfReader(encoded);
  function readValue(field: number): void {
    if (field === SUMMARY_VALUE.tag) heading.tags.push(pbf.readString());
  }
  function readSummary(field: number): void {
    if (field === SUMMARY.value) pbf.readMessage(readValue, undefined);
  }
  pbf.readFields((field) => {
    if (field === EVENT.step) heading.step = pbf.readVarint();
    else if (field === EVENT.summary) pbf.readMessage(readSummary, undefined);
  }, undefined);
  return heading;
}
