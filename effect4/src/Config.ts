import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as Issue from "effect/SchemaIssue"
import { type ConfigError, InvalidData } from "./ConfigError.js"

export { all, type Config, map, option, withDefault } from "effect/Config"

/** One variable. It keeps its name, which Effect 4 does not add to the errors of later steps. */
export interface Variable extends Config.Config<string> {
  readonly variable: string
}

/**
 * Effect 4 says only "Expected string" of a variable that is not set. Whether an empty one is set is for the
 * ConfigProvider to say: Effect 4's say that it is not, unless they are made with `preserveEmptyStrings`.
 */
export const string = (name: string): Variable =>
  Object.assign(Config.schema(Schema.String.annotate({ message: `Expected ${name} to exist` }), name), {
    variable: name
  })

export const redacted = (name: string): Config.Config<Redacted.Redacted> => Config.map(string(name), Redacted.make)

const issueOf = ({ cause }: ConfigError): Issue.Issue =>
  Schema.isSchemaError(cause) ? cause.issue : new Issue.InvalidValue({ message: cause.message })

export const mapOrFail = <A>(
  self: Variable,
  parse: (text: string) => Result.Result<A, ConfigError>
): Config.Config<A> =>
  Config.mapEffect(self, (text) =>
    Effect.mapError(
      Effect.fromResult(parse(text)),
      (error) => new Config.ConfigError(new Schema.SchemaError(new Issue.Pointer([self.variable], issueOf(error))))
    )
  )

export const validate =
  (options: { readonly message: string; readonly validation: (text: string) => boolean }) =>
  (self: Variable): Config.Config<string> =>
    mapOrFail(self, (text) =>
      options.validation(text) ? Result.succeed(text) : Result.fail(InvalidData([], options.message))
    )

/** When both fail, the error tells of both, and no default applies to it. Effect 4's tells only of the second. */
export const orElse =
  <B>(that: () => Config.Config<B>) =>
  <A>(self: Config.Config<A>): Config.Config<A | B> =>
    Config.orElse(self, (first) =>
      Config.orElse(that(), (second) =>
        Config.fail(new Schema.SchemaError(new Issue.Composite(Schema.String.ast, [issueOf(first), issueOf(second)])))
      )
    )
