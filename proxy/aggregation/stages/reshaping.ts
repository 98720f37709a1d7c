// Stages that turn each document into one other, or none.
import { docOf } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { formatValue } from '../../bson/format.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { mapStream } from '../../execution/stream.ts';
import { budgetOf } from '../../expressions/compiler/budget.ts';
import { compileExpression } from '../../expressions/expression.ts';
import { compileAddFields, compileProjectStage } from '../../projection/projection.ts';
import {
  asArray,
  asDoc,
  asString,
  type Maybe,
  MISSING_FIELD,
  parseNamed,
  UNKNOWN_FIELD,
} from '../../values/checks.ts';
import { checkNesting } from '../../values/limits.ts';
import type { Stage, StageCompiler, StageDefinitions } from './stage.ts';

function transforming(change: (document: Doc) => Doc): Stage {
  const transform = (document: Doc): Doc => checkNesting(change(document));
  return { transform, open: (input) => mapStream(input, transform), demandFor: (demand) => demand };
}

const project: StageCompiler = (spec, { context, history }) =>
  transforming(compileProjectStage(asDoc(spec, 15969, 'The argument of $project'), context, history));

export const addFields: StageCompiler = (spec, { context, history, name }) =>
  transforming(compileAddFields(asDoc(spec, 40272, `The argument of ${name}`), context, history));

const unset: StageCompiler = (spec, site) => {
  const items =
    typeof spec === 'string' ? [spec] : asArray(spec, 31002, 'The argument of $unset, if not a string,');
  if (items.length === 0) throw new MongoError(31119, '$unset needs at least one field');
  const paths = items.map((item) => asString(item, 31120, 'Each field of $unset'));
  if (paths.some((path) => path.includes('\0')))
    throw new MongoError(9527900, 'A field name may not contain a null byte');
  return project(docOf(paths.map((path) => [path, 0])), site);
};

const replaceWith: StageCompiler = (spec, { context, name }) => {
  const newRoot = compileExpression(spec, context);
  return transforming((document) => asDoc(newRoot(document), 40228, `The new root of ${name}`));
};

const replaceRoot: StageCompiler = (spec, site) => {
  const shape = { notObject: 40229, unknown: UNKNOWN_FIELD, required: { newRoot: MISSING_FIELD } };
  return replaceWith(parseNamed(site.name, spec, shape).newRoot, site);
};

const redact: StageCompiler = (spec, site) => {
  const variables = new Map(site.context.variables);
  for (const verdict of ['KEEP', 'PRUNE', 'DESCEND', 'ROOT']) variables.set(verdict, verdict.toLowerCase());
  const context = { ...site.context, variables };
  const verdictOn = compileExpression(spec, context);
  const redactValue = (value: Value): Maybe => {
    if (isArray(value)) return value.map(redactValue).filter((item) => item !== undefined);
    return value instanceof Doc ? redactDoc(value) : value;
  };
  const redactDoc = (document: Doc): Doc | undefined => {
    const verdict = verdictOn(document);
    if (verdict === 'keep' || verdict === 'prune') return verdict === 'keep' ? document : undefined;
    if (verdict === 'descend')
      return docOf(document.entries().map(([name, value]) => [name, redactValue(value)]));
    throw new MongoError(
      17053,
      `$redact needs $$KEEP, $$DESCEND or $$PRUNE, but got ${formatValue(verdict)}`,
    );
  };
  const redactRoot = (root: Doc): Doc | undefined => {
    for (const [name, value] of site.context.variables) variables.set(name, value);
    variables.set('ROOT', root);
    return budgetOf(context).asOne(() => redactDoc(root));
  };
  return { open: (input) => mapStream(input, redactRoot) };
};

export const RESHAPING_STAGES: StageDefinitions = {
  $addFields: { compile: addFields },
  $project: { compile: project },
  $redact: { compile: redact },
  $replaceRoot: { compile: replaceRoot },
  $replaceWith: { compile: replaceWith },
  $set: { compile: addFields },
  $unset: { compile: unset },
};
