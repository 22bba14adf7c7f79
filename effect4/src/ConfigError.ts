import * as Config from "effect/Config"
import * as Schema from "effect/Schema"
import * as Issue from "effect/SchemaIssue"

export type ConfigError = Config.ConfigError

export const isConfigError = (value: unknown): value is ConfigError => value instanceof Config.ConfigError

export const InvalidData = (path: ReadonlyArray<string>, message: string): ConfigError =>
  new Config.ConfigError(new Schema.SchemaError(new Issue.Pointer(path, new Issue.InvalidValue({ message }))))
