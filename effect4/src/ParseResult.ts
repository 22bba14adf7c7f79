import type * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"
import * as Issue from "effect/SchemaIssue"

export { fail, succeed } from "effect/Result"
export {
  decodeUnknownResult as decodeUnknownEither,
  encodeUnknownResult as encodeUnknownEither
} from "effect/SchemaParser"

export type ParseError = Schema.SchemaError

export type ParseIssue = Issue.Issue

/** A refusal in our own words. Like Effect 4's own issues, it does not keep the value. */
export class Type extends Issue.InvalidValue {
  readonly ast: AST.AST

  constructor(ast: AST.AST, _actual: unknown, message: string) {
    super({ message })
    this.ast = ast
  }
}

export interface ArrayFormatterIssue {
  readonly path: ReadonlyArray<PropertyKey>
  readonly message: string
}

/** The literal field that tells the structs of a union apart. */
const discriminantOf = ({ types }: AST.Union): ReadonlyArray<PropertyKey> => {
  const [first = [], ...others] = types.map((member) =>
    AST.isObjects(member)
      ? member.propertySignatures.filter(({ type }) => AST.isLiteral(type)).map(({ name }) => name)
      : []
  )
  return first.filter((name) => others.every((names) => names.includes(name))).slice(0, 1)
}

const formatAt = (issue: ParseIssue, path: ReadonlyArray<PropertyKey>): Array<ArrayFormatterIssue> => {
  if (issue._tag === "Pointer") return formatAt(issue.issue, [...path, ...issue.path])
  if (issue._tag === "Encoding") return formatAt(issue.issue, path)
  if ("issues" in issue && issue.issues.length > 0) return issue.issues.flatMap((each) => formatAt(each, path))
  // Effect 4 blames the whole of a struct whose kind is not known.
  const field = issue._tag === "AnyOf" ? discriminantOf(issue.ast) : []
  return [{ path: [...path, ...field], message: Issue.makeFormatterDefault()(issue) }]
}

export const ArrayFormatter: {
  readonly formatIssueSync: (issue: ParseIssue) => Array<ArrayFormatterIssue>
  readonly formatErrorSync: (error: ParseError) => Array<ArrayFormatterIssue>
} = { formatIssueSync: (issue) => formatAt(issue, []), formatErrorSync: ({ issue }) => formatAt(issue, []) }
