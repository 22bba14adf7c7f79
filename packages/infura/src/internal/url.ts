import { Either, Redacted } from "effect"
import type { InfuraError } from "../InfuraError.js"
import { checkNetwork, type Network } from "./networks.js"
import { invalid, reveal, type Secret } from "./options.js"

/** Which of Infura's endpoints to use. */
export interface Endpoint {
  readonly network: Network | (string & {})
  /** The API key, as the dashboard now calls it. */
  readonly projectId: Secret
  /** Default `"http"`, which is HTTPS. Subscriptions need `"ws"`. */
  readonly transport?: "http" | "ws" | undefined
  /** In place of `https://<network>.infura.io`. Its scheme is adapted to the transport. */
  readonly baseUrl?: string | undefined
}

/** The endpoint's URL. It asks Infura nothing. */
export const url = (endpoint: Endpoint): Either.Either<Redacted.Redacted, InfuraError> =>
  Either.gen(function* () {
    const { baseUrl, transport = "http" } = endpoint
    const network = yield* checkNetwork(endpoint.network, baseUrl !== undefined)
    const projectId = reveal(endpoint.projectId)
    if (!/^[\w-]+$/.test(projectId)) {
      return yield* invalid("projectId must be the API key alone: the part of an Infura URL after /v3/")
    }
    if (transport !== "http" && transport !== "ws") return yield* invalid('transport must be "http" or "ws"')
    const base = baseUrl?.trim() ?? `https://${network}.infura.io`
    if (!/^(http|ws)s?:\/\/[^?#@]+$/i.test(base) || /\/v3(\/|$)/.test(base) || !URL.canParse(base)) {
      return yield* invalid("baseUrl must be like https://mainnet.infura.io, with no user, query or /v3")
    }
    const { host, pathname, protocol } = new URL(base)
    const scheme = transport + (protocol.endsWith("s:") ? "s" : "")
    const path = `${pathname.replace(/\/$/, "")}${transport === "ws" ? "/ws" : ""}/v3/${projectId}`
    return Redacted.make(`${scheme}://${host}${path}`)
  })

/** The Provider sends a URL's password as Basic auth, and strikes it from errors. */
export const withPassword = (url: Redacted.Redacted, password: string): Redacted.Redacted =>
  Redacted.make(Redacted.value(url).replace("://", () => `://:${encodeURIComponent(password)}@`))
