import { Document, isSeq, visit } from 'yaml';
import { printable } from '../../common/printable.ts';
import { escapeEnvironment } from '../../recipe/environment.ts';
import type { Draft } from './draft.ts';

/** Names from the data are in comments too, where a line break would start a key. */
function commentOf(text: string): string {
  return ` ${text.replace(/\s+/g, ' ')}`;
}

export function draftText({ summary, entries }: Draft): string {
  const document = new Document({});
  for (const [keyPath, value, comment] of entries) {
    if (value === undefined) continue;
    const node = document.createNode(value, { flow: true, aliasDuplicateObjects: false });
    visit(node, {
      Map(_, map): void {
        map.flow = true;
      },
      Scalar(_, scalar): void {
        if (typeof scalar.value !== 'string') return;
        if (!/^[a-z./][\w./-]*$/i.test(scalar.value)) scalar.type = 'QUOTE_DOUBLE';
        scalar.value = escapeEnvironment(scalar.value);
      },
    });
    // A list of layers gets a line for each.
    if (isSeq(node) && (value as unknown[]).some((item) => typeof item === 'object')) node.flow = false;
    if (comment) node.comment = commentOf(comment);
    document.setIn(keyPath.split('.'), node);
  }
  document.commentBefore = commentOf(summary);
  // A control character is in a comment or in double quotes, where YAML reads it back from its escape.
  return printable(
    document.toString({ lineWidth: 0, flowCollectionPadding: false, doubleQuotedAsJSON: true }),
  );
}
