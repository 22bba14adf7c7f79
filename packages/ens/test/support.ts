import { once } from "node:events"
import * as Http from "node:http"
import { createRequire } from "node:module"
import type { AddressInfo } from "node:net"
import { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Devnet } from "@effect-web3/devnet"
import { Ens } from "@effect-web3/ens"
import { Address, type Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Context, Effect, Layer } from "effect"
import { compile } from "~test/solidity"

const require = createRequire(import.meta.url)

const published = (path: string): Hex => require(`@ensdomains/${path}.json`).bytecode

const fixtures = compile<"Wildcard" | "Offchain" | "Universal">(new URL("./fixtures/Resolvers.sol", import.meta.url))

export const me: Address = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
export const bob: Address = "0x70997970c51812dc3a010c7d01b50e0d17dc79c8"

const deploy = (bytecode: Hex, types = "", ...args: ReadonlyArray<unknown>) =>
  Effect.map(
    Contract.deploy({ abi: [`constructor(${types})`] as ReadonlyArray<string>, bytecode }, args),
    ({ address }) => address
  )

export class Deployment extends Context.Tag("Deployment")<
  Deployment,
  { readonly registry: Address; readonly resolver: Address; readonly universalResolver: Address }
>() {}

const deployEns = Effect.gen(function* () {
  const registry = yield* deploy(published("ens/build/contracts/ENSRegistry"))
  const resolver = yield* deploy(published("resolver/build/contracts/PublicResolver"), "address", registry)
  const registrar = yield* deploy(
    published("ens/build/contracts/ReverseRegistrar"),
    "address, address",
    registry,
    resolver
  )
  yield* Effect.all([
    Ens.setSubnodeOwner("eth", me),
    Ens.setSubnodeOwner("reverse", me),
    Ens.setSubnodeOwner("addr.reverse", registrar)
  ]).pipe(Effect.provide(Ens.layer({ registry })))
  return { registry, resolver, universalResolver: yield* deploy(fixtures.Universal.bytecode, "address", registry) }
})

/** An anvil with ENS's own registry, public resolver and reverse registrar. The Account owns `eth` and `reverse`. */
export const chain = Layer.unwrapEffect(Effect.map(Deployment, ({ registry }) => Ens.layer({ registry }))).pipe(
  Layer.provideMerge(Layer.effect(Deployment, deployEns)),
  Layer.provideMerge(
    Layer.unwrapEffect(
      Effect.map(Devnet.Devnet, ({ accounts, url }) =>
        Layer.merge(Provider.layer({ url, pollInterval: "10 millis" }), Account.layerPrivateKey(accounts[0].privateKey))
      )
    )
  ),
  Layer.provideMerge(Devnet.layer())
)

/** By default on the public resolver. */
export const register = (name: string, resolver?: Address) =>
  Effect.flatMap(Deployment, (ens) => Ens.setSubnodeRecord(name, { owner: me, resolver: resolver ?? ens.resolver }))

export const registerWildcard = (name: string) =>
  Effect.flatMap(deploy(fixtures.Wildcard.bytecode), (resolver) => register(name, resolver))

export const registerOffchain = (name: string, urls: ReadonlyArray<string>, sender = Address.zero) =>
  Effect.tap(deploy(fixtures.Offchain.bytecode, "string[], address", urls, sender), (resolver) =>
    register(name, resolver)
  )

export const routes = ["registry", "Universal Resolver"] as const

export const via =
  (route: (typeof routes)[number], gateways?: Ens.Options["gateways"]) =>
  <A, E, R>(self: Effect.Effect<A, E, R>) =>
    Effect.flatMap(Deployment, ({ registry, universalResolver }) =>
      Effect.provide(self, Ens.layer({ registry, gateways, ...(route !== "registry" && { universalResolver }) }))
    )

export interface Seen {
  readonly method: string
  readonly path: string
  readonly body: string
}

/** A gateway on loopback. */
export const serve = (answer: (response: Http.ServerResponse, request: Seen) => unknown) =>
  Effect.acquireRelease(
    Effect.promise(async () => {
      const seen: Array<Seen> = []
      let connections = 0
      const server = Http.createServer(async (incoming, response) => {
        const body = Buffer.concat(await incoming.toArray()).toString()
        seen.push({ method: incoming.method!, path: incoming.url!, body })
        answer(response, seen.at(-1)!)
      }).on("connection", () => connections++)
      await once(server.listen(0, "127.0.0.1"), "listening")
      const { port } = server.address() as AddressInfo
      return { server, seen, port, origin: `http://127.0.0.1:${port}`, connections: () => connections }
    }),
    ({ server }) => Effect.sync(() => server.close().closeAllConnections())
  )
