import type * as Schema from "effect/Schema"
import type * as AST from "effect/SchemaAST"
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

const formatIssueSync = (issue: ParseIssue): Array<ArrayFormatterIssue> =>
  Issue.makeFormatterStandardSchemaV1()(issue).issues.map(({ message, path = [] }) => ({
    path: path.map((segment) => (typeof segment === "object" ? segment.key : segment)),
    message
  }))

export const ArrayFormatter: {
  readonly formatIssueSync: (issue: ParseIssue) => Array<ArrayFormatterIssue>
  readonly formatErrorSync: (error: ParseError) => Array<ArrayFormatterIssue>
} = { formatIssueSync, formatErrorSync: ({ issue }) => formatIssueSync(issue) }
