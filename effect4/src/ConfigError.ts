import * as Config from "effect/Config"
import * as Schema from "effect/Schema"
import * as Issue from "effect/SchemaIssue"

export type ConfigError = Config.ConfigError

export const isConfigError = (value: unknown): value is ConfigError => value instanceof Config.ConfigError

export const InvalidData = (path: ReadonlyArray<string>, message: string): ConfigError =>
  new Config.ConfigError(new Schema.SchemaError(new Issue.Pointer(path, new Issue.InvalidValue({ message }))))

type Leaf<C, Z> = (context: C, path: Array<string>, message: string) => Z

export interface ConfigErrorReducer<C, Z> {
  readonly andCase: (context: C, left: Z, right: Z) => Z
  readonly orCase: (context: C, left: Z, right: Z) => Z
  readonly invalidDataCase: Leaf<C, Z>
  readonly missingDataCase: Leaf<C, Z>
  readonly sourceUnavailableCase: Leaf<C, Z>
  readonly unsupportedCase: Leaf<C, Z>
}

export const reduceWithContext = <C, Z>({ cause }: ConfigError, context: C, reducer: ConfigErrorReducer<C, Z>): Z => {
  if (!Schema.isSchemaError(cause)) return reducer.sourceUnavailableCase(context, [], cause.message)
  const reduce = (issue: Issue.Issue, path: Array<string>): Z => {
    if (issue._tag === "Pointer") return reduce(issue.issue, [...path, ...issue.path.map(String)])
    if (issue._tag === "Encoding") return reduce(issue.issue, path)
    if (issue._tag === "Composite") {
      return issue.issues
        .map((each) => reduce(each, path))
        .reduce((left, right) => reducer.andCase(context, left, right))
    }
    // All that a provider has is text, so what is not text is not there.
    const isMissing = issue._tag === "MissingKey" || (issue._tag === "InvalidType" && issue.ast._tag === "String")
    const leaf = isMissing ? reducer.missingDataCase : reducer.invalidDataCase
    return leaf(context, path, Issue.makeFormatterDefault()(issue))
  }
  return reduce(cause.issue, [])
}
