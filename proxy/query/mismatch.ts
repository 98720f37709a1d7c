// Says why a document fails a validator, in the shape of MongoDB's `errInfo.details`.
import { DocBuilder, doc, docOf } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { isArray, typeName, type Value } from '../bson/value.ts';
import { distinctValues } from './distinct.ts';
import { isDotted, presenceOf, valuesAt } from './json-schema/dotted.ts';
import { compileKeyword, compileProperty } from './json-schema/schema.ts';
import { isOperatorDoc } from './parser/filter-parser.ts';

/** One reply may explain a whole batch of writes. */
const LARGEST_QUOTED_BYTES = 512;

function quoted(value: Value | undefined): Value | undefined {
  return doc({ value }).byteLength <= LARGEST_QUOTED_BYTES ? value : undefined;
}

function failedProperties(schemas: Doc, fields: Doc): Doc[] {
  return schemas.entries().flatMap(([propertyName, schema]) => {
    if (!(schema instanceof Doc) || compileProperty(propertyName, schema)(fields)) return [];
    const values = isDotted(propertyName)
      ? valuesAt(fields, propertyName)
      : [fields.get(propertyName) ?? null];
    const details =
      values.map((value) => failedKeywords(schema, value)).find(({ length }) => length > 0) ?? [];
    return doc({ propertyName, description: schema.get('description'), details });
  });
}

function explainKeyword(operatorName: string, operand: Value, value: Value): Doc {
  if (operatorName === 'properties' && operand instanceof Doc && value instanceof Doc) {
    return doc({ operatorName, propertiesNotSatisfied: failedProperties(operand, value) });
  }
  const builder = new DocBuilder()
    .add('operatorName', operatorName)
    .add('specifiedAs', quoted(docOf([[operatorName, operand]])));
  if (operatorName === 'required' && isArray(operand) && value instanceof Doc) {
    return builder
      .add(
        'missingProperties',
        operand.filter((name) => !presenceOf(String(name))(value)),
      )
      .finish();
  }
  const isType = operatorName === 'type' || operatorName === 'bsonType';
  return builder
    .add('reason', isType ? 'type did not match' : 'comparison failed')
    .add('consideredValue', quoted(value))
    .add('consideredType', isType ? typeName(value) : undefined)
    .finish();
}

function failedKeywords(schema: Doc, value: Value): Doc[] {
  return schema
    .entries()
    .filter(([name, operand]) => compileKeyword(schema, name, operand)?.(value) === false)
    .map(([name, operand]) => explainKeyword(name, operand, value));
}

/** `matches` tests the document against a part of the rule, as the whole rule was tested. */
export function explainMismatch(rule: Doc, document: Doc, matches: (clause: Doc) => boolean): Doc {
  const explainClauses = (operatorName: string, clauses: readonly Value[]): Doc => {
    const clausesNotSatisfied = clauses.flatMap((clause, index) =>
      clause instanceof Doc && !matches(clause)
        ? doc({ index, details: explainMismatch(clause, document, matches) })
        : [],
    );
    return doc({ operatorName, clausesNotSatisfied });
  };
  const entries = rule.entries();
  if (entries.length !== 1)
    return explainClauses(
      '$and',
      entries.map((entry) => docOf([entry])),
    );
  const [[name, operand]] = entries;
  if ((name === '$and' || name === '$or') && isArray(operand)) return explainClauses(name, operand);
  if (name === '$jsonSchema' && operand instanceof Doc) {
    return doc({
      operatorName: name,
      title: operand.get('title'),
      schemaRulesNotSatisfied: failedKeywords(operand, document),
    });
  }
  const specifiedAs = quoted(rule);
  if (name.startsWith('$'))
    return doc({ operatorName: name, specifiedAs, reason: 'expression did not match' });
  const values = distinctValues(document, name);
  return doc({
    operatorName: operand instanceof Doc && isOperatorDoc(operand) ? operand.firstName() : '$eq',
    specifiedAs,
    reason: values.length === 0 ? 'field was missing' : 'comparison failed',
    [values.length > 1 ? 'consideredValues' : 'consideredValue']: quoted(
      values.length > 1 ? values : values[0],
    ),
  });
}
