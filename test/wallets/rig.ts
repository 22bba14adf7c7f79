import { fork } from "node:child_process"
import { fileURLToPath } from "node:url"
import { afterAll, beforeAll } from "@effect/vitest"
import { Effect, Exit, Layer, Scope } from "effect"
import { Account, type Address, Contract, Eth, Provider, SmartAccount, Units } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { pad } from "viem"
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts"
import { eventually, Pool, quiet, Token } from "../../packages/wallet/test/rig.js"
import { deployAll, entryPoints, safeAccount, simpleAccount } from "./contracts.js"

const tool = (path: string) => fileURLToPath(new URL(`../../tools/wallets/${path}`, import.meta.url))

/** Alto, on loopback. */
const startBundler = (devnet: Devnet.Devnet) =>
  Effect.gen(function* () {
    const options = {
      "rpc-url": devnet.url,
      entrypoints: Object.values(entryPoints)
        .map(({ address }) => address)
        .join(),
      "executor-private-keys": devnet.accounts
        .slice(6, 9)
        .map(({ privateKey }) => privateKey)
        .join(),
      "utility-private-key": devnet.accounts[9].privateKey,
      "safe-mode": "false",
      "enable-debug-endpoints": "true",
      "block-time": "200",
      "log-level": "error"
    }
    const child = yield* Effect.acquireRelease(
      Effect.sync(() =>
        fork(
          tool("node_modules/@pimlico/alto/esm/cli/alto.js"),
          ["run", ...Object.entries(options).flatMap(([name, value]) => [`--${name}`, value])],
          {
            execArgv: ["--import", tool("loopback.mjs")],
            silent: true
          }
        )
      ),
      (child) => Effect.sync(() => child.kill("SIGKILL"))
    )
    let output = ""
    for (const stream of [child.stdout!, child.stderr!])
      stream.on("data", (chunk) => (output = (output + chunk).slice(-4000)))
    return yield* Effect.async<string>((resume) => {
      child.on("message", (port) => resume(Effect.succeed(`http://127.0.0.1:${port}`)))
      child.on("close", () => resume(Effect.dieMessage(`Alto has ended: ${output}`)))
    })
  })

const startWorld = Effect.gen(function* () {
  const devnet = yield* Devnet.make({ slotsPerEpoch: 1 })
  const layer = Layer.merge(
    Account.layerPrivateKey(devnet.accounts[0].privateKey),
    Provider.layer({ url: devnet.url, pollInterval: "20 millis" })
  )
  const asAdmin = Effect.provide(yield* quiet(Layer.build(layer)))
  const deployed = yield* asAdmin(deployAll)
  return { devnet, asAdmin, deployed, altoUrl: yield* startBundler(devnet) }
})

let world: Effect.Effect.Success<typeof startWorld>

/** One chain and one bundler for the tests of a file, each of which has accounts of its own. */
export const useWorld = () => {
  const scope = Effect.runSync(Scope.make())
  beforeAll(async () => {
    world = await Effect.runPromise(Scope.extend(startWorld, scope))
  })
  afterAll(() => Effect.runPromise(Scope.close(scope, Exit.void)))
}

export type Kind = "0.7" | "0.8" | "Safe"

/** A smart account that does not exist yet, with 10 ether and 1,000 tokens. The node and the bundler are behind proxies. */
export const rig = (kind: Kind = "0.7") =>
  Effect.gen(function* () {
    const { devnet, asAdmin, deployed, altoUrl } = world
    const [node, bundler] = [yield* FaultProxy.make(devnet.url), yield* FaultProxy.make(altoUrl)]
    const ownerKey = generatePrivateKey()
    const owner = privateKeyToAccount(ownerKey)
    const account = yield* Effect.promise(async () =>
      kind === "Safe" ? safeAccount(devnet.url, deployed, owner) : simpleAccount(devnet.url, deployed, kind, owner)
    )
    const me = account.address.toLowerCase() as Address
    const [token, pool] = yield* asAdmin(Effect.all([Contract.deploy(Token, []), Contract.deploy(Pool, [])]))
    const fund = (address: Address) =>
      Effect.zipRight(devnet.setBalance(address, Units.ether("10")), asAdmin(token.write.mint(address, 1000n)))
    yield* fund(me)
    const provider = () => Provider.layer({ url: node.url, pollInterval: "30 millis" })
    const layerOf = (options: Partial<SmartAccount.Options> = {}) =>
      Layer.merge(SmartAccount.layer({ account, bundlerUrl: bundler.url, ...options }), provider())
    const alto = (yield* Provider.make(altoUrl)).request
    return {
      ...world,
      node,
      bundler,
      account,
      ownerKey,
      me,
      token,
      pool,
      fund,
      provider,
      layerOf,
      provide: Effect.provide(yield* quiet(Layer.build(layerOf()))),
      tokensOf: (address: Address) => asAdmin(token.read.balanceOf(address)),
      etherOf: (address: Address) => asAdmin(Eth.getBalance(address)),
      /** The bundler says yes and keeps nothing, until the scope closes or the handle is removed. Gives what it was sent. */
      swallow: Effect.gen(function* () {
        const sent: Array<any> = []
        const handle = yield* bundler.intercept("eth_sendUserOperation", ({ params }) =>
          Effect.as(
            Effect.sync(() => sent.push(params)),
            `0x${"11".repeat(32)}`
          )
        )
        return { sent, stop: handle.remove, deliver: (index: number) => alto("eth_sendUserOperation", sent.at(index)) }
      }),
      alto,
      inOneBundle: <A, E>(submitting: Effect.Effect<A, E>) =>
        Effect.acquireUseRelease(
          alto("debug_bundler_setBundlingMode", ["manual"]),
          () => Effect.zipLeft(submitting, alto("debug_bundler_sendBundleNow")),
          () => Effect.orDie(alto("debug_bundler_setBundlingMode", ["auto"]))
        ),
      /** Undoes the blocks after this one. anvil forgets their bundles, so Alto must have stopped waiting for them. */
      reorgTo: (blockNumber: bigint) =>
        Effect.gen(function* () {
          const topics = [null, null, pad(me)]
          const logs = yield* asAdmin(
            Eth.getLogs({ address: account.entryPoint.address, topics, fromBlock: blockNumber + 1n })
          )
          for (const log of logs) {
            yield* eventually(
              alto("pimlico_getUserOperationStatus", [log.topics[1]]),
              ({ status }: any) => status === "included"
            )
          }
          yield* devnet.reorg(Number((yield* asAdmin(Eth.blockNumber)) - blockNumber))
        })
    }
  })
