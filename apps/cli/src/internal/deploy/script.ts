import { existsSync, realpathSync } from "node:fs"
import Module, { createRequire } from "node:module"
import { resolve } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"
import { Effect, Option, Predicate } from "effect"
import { CliError } from "../CliError.js"

interface CommonJs {
  _load: (request: string, ...rest: Array<unknown>) => unknown
}

const shared = /^(effect|effect-web3|@effect\/[^/]+)(\/|$)/

/**
 * In a CommonJS project a script's imports become `require`s. Those would get Effect's CommonJS build, and from tsx a
 * transpiled copy of this library. They are given the ES modules that this command has loaded instead.
 */
const shareWithCommonJs = (): void => {
  const commonJs = Module as unknown as CommonJs
  const load = commonJs._load
  // Taken before tsx replaces it.
  const loadNatively = createRequire(import.meta.url).extensions[".js"]!
  const fileOf = (request: string): string | undefined => {
    try {
      return shared.test(request) ? fileURLToPath(import.meta.resolve(request)) : undefined
    } catch {
      return undefined
    }
  }
  commonJs._load = (request, ...rest) => {
    const file = fileOf(request)
    if (!file?.endsWith(".js")) return load.call(Module, request, ...rest)
    const module = new Module(file)
    loadNatively(module, file)
    return module.exports
  }
}

const importTypeScript = async (file: string): Promise<unknown> => {
  shareWithCommonJs()
  const [esm, commonJs] = await Promise.all([import("tsx/esm/api"), import("tsx/cjs/api")])
  esm.register()
  commonJs.register()
  return import(pathToFileURL(resolve(file)).href)
}

const defaultOf = (module: unknown): unknown => (Predicate.hasProperty(module, "default") ? module.default : undefined)

/** Effect reports a missing service with the place of its tag, and our keys name packages that nobody installs. */
const explainMissingService = (file: string, defect: unknown): Option.Option<CliError> =>
  Option.map(
    Option.fromNullable(
      defect instanceof Error
        ? /^Service not found: (?:@effect-web3\/\w+\/)?(\S+)/.exec(defect.message)?.[1]
        : undefined
    ),
    (service) =>
      new CliError({
        message: `${file} needs ${service}. The command provides Provider, Account, Deploy and a Journal: give the script any other Layer with Effect.provide.`
      })
  )

/** A bug in a script gets no stack trace, so it says its line: the innermost of the script's own file. */
const locate = (file: string, defect: unknown): Option.Option<CliError> => {
  if (!(defect instanceof Error)) return Option.none()
  const path = realpathSync(file)
  const frame = defect.stack?.split("\n").find((line) => line.includes(path) || line.includes(pathToFileURL(path).href))
  return Option.map(
    Option.fromNullable(frame && /:(\d+):\d+\)?$/.exec(frame)?.[1]),
    (line) => new CliError({ message: `${file}:${line}: ${defect.message}` })
  )
}

/** The default export of a script. Its requirements are not known here: one that is not met fails when it runs. */
export const loadScript = (file: string): Effect.Effect<Effect.Effect<unknown, unknown>, CliError> =>
  Effect.gen(function* () {
    if (!existsSync(file)) return yield* new CliError({ message: `${file}: There is no such file.` })
    const module = yield* Effect.tryPromise({
      try: () => importTypeScript(file),
      catch: (cause) => {
        const message = (cause instanceof Error ? cause.message : String(cause)).split("\nRequire stack:")[0]
        return new CliError({ message: `${file} does not load: ${message}` })
      }
    })
    // Compiled to CommonJS, the default export is inside the module's own.
    const script = [defaultOf(module), defaultOf(defaultOf(module))].find(Effect.isEffect)
    if (script !== undefined) {
      return Effect.catchSomeDefect(script as Effect.Effect<unknown, unknown>, (defect) =>
        Option.orElse(explainMissingService(file, defect), () => locate(file, defect))
      )
    }
    return yield* new CliError({
      message: `${file} must export an Effect: export default Effect.gen(function* () { … })`
    })
  })
