import type { Provider } from "@effect-web3/provider"
import { Config, Option, Redacted } from "effect"
import type { JwtOptions } from "./jwt.js"
import { reveal, type Secret } from "./options.js"
import type { Endpoint } from "./url.js"

/** A variable that is set to nothing, as in a copied `.env.example`, is not set. */
const optionalSecret = (name: string): Config.Config<Redacted.Redacted | undefined> =>
  Config.map(Config.option(Config.redacted(name)), (found) =>
    Option.getOrUndefined(Option.filter(found, (value) => reveal(value) !== ""))
  )

const optional = (name: string): Config.Config<string | undefined> =>
  Config.map(optionalSecret(name), (value) => value && reveal(value))

export const fromEnvironment: Config.Config<Options> = Config.all({
  network: Config.string("INFURA_NETWORK"),
  projectId: Config.string("INFURA_PROJECT_ID").pipe(
    Config.validate({ message: "Expected the API key", validation: (key) => key.trim() !== "" }),
    Config.orElse(() => Config.string("INFURA_API_KEY")),
    Config.map(Redacted.make)
  ),
  secret: optionalSecret("INFURA_PROJECT_SECRET"),
  token: optionalSecret("INFURA_JWT"),
  privateKey: optionalSecret("INFURA_JWT_PRIVATE_KEY"),
  kid: optional("INFURA_JWT_KID"),
  transport: optional("INFURA_TRANSPORT"),
  baseUrl: optional("INFURA_BASE_URL"),
  userAgent: optional("INFURA_USER_AGENT"),
  origin: optional("INFURA_ORIGIN")
}).pipe(
  Config.map(({ kid = "", privateKey, token, transport, ...rest }) => ({
    ...rest,
    transport: transport?.toLowerCase() as Options["transport"],
    jwt: privateKey === undefined ? token : { privateKey, kid }
  }))
)

/** The options of `make` and `layer`, beside those of any Provider. */
export interface Options extends Endpoint, Omit<Provider.Options, "url" | "headers"> {
  /** The project secret, which is sent as Basic auth unless there is a `jwt`: both need the same header. */
  readonly secret?: Secret | undefined
  /** A token, or how to sign tokens here. Those are renewed when half their life is over. */
  readonly jwt?: Secret | JwtOptions | undefined
  /** For the project's User-Agent allowlist. */
  readonly userAgent?: string | undefined
  /** For the project's Origin allowlist. */
  readonly origin?: string | undefined
}
