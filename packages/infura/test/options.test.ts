import { generateKeyPairSync, type KeyObject } from "node:crypto"
import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { Infura } from "@effect-web3/infura"
import { Effect, Either, Redacted } from "effect"
import { partsOf, projectId } from "./support.js"

const urlOf = (endpoint: Partial<Infura.Endpoint>) =>
  Either.merge(Either.map(Infura.url({ network: "mainnet", projectId, ...endpoint }), Redacted.value))

describe("URLs, as values", () => {
  it.each<[Partial<Infura.Endpoint>, string]>([
    [{}, "https://mainnet.infura.io"],
    [{ network: "hoodi", transport: "ws" }, "wss://hoodi.infura.io/ws"],
    [
      { network: " Polygon-Amoy\r\n", projectId: Redacted.make(`\ufeff${projectId}\n`) },
      "https://polygon-amoy.infura.io"
    ],
    [{ baseUrl: "http://127.0.0.1:1/", transport: "ws" }, "ws://127.0.0.1:1/ws"],
    [{ baseUrl: "wss://proxy.example/infura", network: "newer-mainnet" }, "https://proxy.example/infura"]
  ])("%j", (endpoint, start) => expect(urlOf(endpoint)).toBe(`${start}/v3/${projectId}`))

  it("names the successor of a retired network, and the neighbours of an unknown one", () => {
    const message = 'Infura has retired the network goerli. Use "sepolia".'
    expect(urlOf({ network: "goerli" })).toMatchObject({ reason: "RetiredNetwork", message })
    expect(urlOf({ network: "holesky", baseUrl: "http://127.0.0.1:1" })).toMatchObject({ reason: "RetiredNetwork" })
    expect(String(urlOf({ network: "polygon" }))).toContain("one of polygon-mainnet, polygon-amoy;")
  })

  it.each<[Partial<Infura.Endpoint>, string]>([
    [{ network: "other.example/" }, "UnknownNetwork"],
    [{ network: projectId }, "UnknownNetwork"],
    [{ projectId: "" }, "InvalidOptions"],
    [{ projectId: undefined as never }, "InvalidOptions"],
    [{ projectId: `https://mainnet.infura.io/v3/${projectId}` }, "InvalidOptions"],
    [{ transport: "ipc" as never }, "InvalidOptions"],
    [{ baseUrl: `https://a.example/?key=${projectId}` }, "InvalidOptions"],
    [{ baseUrl: `https://mainnet.infura.io/v3/${projectId}` }, "InvalidOptions"]
  ])("refuses %j without quoting it", (endpoint, reason) => {
    expect(urlOf(endpoint)).toMatchObject({ _tag: "InfuraError", reason })
    expect(inspect(urlOf(endpoint))).not.toContain(projectId)
  })
})

describe("signJwt", () => {
  const pem = ({ privateKey }: { privateKey: KeyObject }, type: "sec1" | "pkcs8" = "pkcs8") =>
    String(privateKey.export({ type, format: "pem" }))
  const pair = generateKeyPairSync("ec", { namedCurve: "prime256v1" })
  const privateKey = pem(pair, "sec1")

  it.effect("writes the header and claims that Infura documents", () =>
    Effect.gen(function* () {
      const lists = { methods: ["eth_call"], origins: ["https://a.example"] }
      const addresses = [`0x${"AB".repeat(20)}`] as const
      const token = yield* Infura.signJwt({ privateKey, kid: "k", ...lists, addresses, userAgents: ["app"] })
      expect(partsOf(Redacted.value(token))).toEqual({
        header: { alg: "ES256", typ: "JWT", kid: "k" },
        claims: { aud: "infura.io", exp: 3600, ...lists, addresses: [`0x${"ab".repeat(20)}`], user_agents: ["app"] }
      })
    })
  )

  it.effect("reads a key as people keep it", () =>
    Effect.gen(function* () {
      const parameters = "-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n"
      const forms = [pem(pair), `\ufeff${privateKey.replaceAll("\n", "\r\n")}`, privateKey.replaceAll("\n", "\\n")]
      for (const form of [...forms, parameters + privateKey]) {
        const token = yield* Infura.signJwt({ privateKey: Redacted.make(form), kid: "k", expiresIn: "1 minute" })
        expect(partsOf(Redacted.value(token)).claims).toEqual({ aud: "infura.io", exp: 60 })
      }
    })
  )

  it.effect("refuses what Infura would not take, or would take as no limit", () =>
    Effect.gen(function* () {
      const cases: ReadonlyArray<readonly [Partial<Infura.JwtOptions>, string]> = [
        [{ privateKey: privateKey.slice(0, 100) }, "InvalidKey"],
        [{ privateKey: String(pair.publicKey.export({ type: "spki", format: "pem" })) }, "InvalidKey"],
        [{ privateKey: pem(generateKeyPairSync("ec", { namedCurve: "secp256k1" })) }, "InvalidKey"],
        [{ privateKey: pem(generateKeyPairSync("rsa", { modulusLength: 1024 })) }, "InvalidKey"],
        [{ kid: "" }, "InvalidOptions"],
        [{ expiresIn: 60 }, "InvalidOptions"],
        [{ expiresIn: Number.POSITIVE_INFINITY }, "InvalidOptions"],
        [{ methods: [] }, "InvalidOptions"],
        [{ addresses: ["0x12"] }, "InvalidOptions"]
      ]
      for (const [options, reason] of cases) {
        const error = yield* Effect.flip(Infura.signJwt({ privateKey, kid: "k", ...options }))
        expect(error.reason).toBe(reason)
        expect(inspect(error)).not.toContain(privateKey.split("\n")[1])
      }
    })
  )
})
