import { randomBytes } from "node:crypto"
import { Account } from "@effect-web3/account"
import { type Devnet, FaultProxy } from "@effect-web3/devnet"
import { type Address, Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { type Context, Effect, Layer, Logger, LogLevel } from "effect"
import { createWalletClient, http, parseTransaction } from "viem"
import { privateKeyToAccount } from "viem/accounts"
import { foundry } from "viem/chains"
import { poolOf, testNode } from "~test/node"
import { compile } from "~test/solidity"

export const { Vault } = compile<"Vault">(new URL("Vault.sol", import.meta.url), "shanghai")
export const closeVault = "0x43d726d6"
export const whoAmI = "0xda91254c"

export { needsAnvil, needsQueue } from "~test/node"

export const stranger = (): Address => Hex.fromBytes(randomBytes(20))

export const eventually = <A, E, R>(effect: Effect.Effect<A, E, R>, test: (value: A) => boolean) =>
  Effect.repeat(Effect.delay(effect, "5 millis"), { until: (value: A) => test(value) })

/** Collects the warnings of the Layers that are built inside `listen`. */
export const listener = () => {
  const warnings: Array<string> = []
  const logger = Logger.make(({ logLevel, message }) => logLevel === LogLevel.Warning && warnings.push(String(message)))
  return { warnings, listen: Effect.provide(Logger.replace(Logger.defaultLogger, logger)) }
}

export const quiet = Logger.withMinimumLogLevel(LogLevel.Error)

/** What a broadcast carries, whoever signed it. */
export const sent = (call: FaultProxy.Call): { value: bigint; nonce: number } => {
  const [param] = call.params as [any]
  const { value, nonce } = typeof param === "string" ? parseTransaction(param as never) : param
  return { value: BigInt(value ?? 0), nonce: Number(nonce ?? 0) }
}

export type Signing = "key" | "node" | "personal"

/** A node behind a proxy. The judges ask the node itself. */
export const rig = (signing: Signing = "key", options: Devnet.Options = {}) =>
  Effect.gen(function* () {
    const devnet = yield* testNode(options)
    const proxy = yield* FaultProxy.make(devnet.url)
    const [me] = devnet.accounts
    const [account, broadcast] = (
      {
        key: [Account.layerPrivateKey(me.privateKey), "eth_sendRawTransaction"],
        node: [Account.layerDefault, "eth_sendTransaction"],
        personal: [Account.layerPersonal(me.address, "password"), "personal_sendTransaction"]
      } as const
    )[signing]
    // The node lacks this method, so the proxy serves it from the unlocked account.
    yield* proxy.intercept("personal_sendTransaction", ({ params }) =>
      Effect.catchAll(devnet.request("eth_sendTransaction", [params[0]]), ({ message }) =>
        FaultProxy.error({ message })
      )
    )
    const layer = Layer.provideMerge(account, Provider.layer({ url: proxy.url, pollInterval: "40 millis" }))
    const context: Context.Context<Account.Account | Provider.Provider> = yield* quiet(Layer.build(layer))
    const count = (block: string) =>
      Effect.map(devnet.request<string>("eth_getTransactionCount", [me.address, block]), Number)
    const wallet = createWalletClient({
      account: privateKeyToAccount(me.privateKey),
      chain: foundry,
      transport: http(devnet.url)
    })
    return {
      devnet,
      proxy,
      me,
      account,
      layer,
      provide: Effect.provide(context),
      broadcast,
      balance: (address: Address) => Effect.map(devnet.request<string>("eth_getBalance", [address, "latest"]), BigInt),
      mined: count("latest"),
      pooled: (expected: number) => eventually(count("pending"), (count) => count >= expected),
      receipt: (hash: Hex) => devnet.request<any>("eth_getTransactionReceipt", [hash]),
      pool: poolOf(devnet),
      /** A transaction from the same key that the library knows nothing of. */
      outside: (request: object) =>
        Effect.promise(() => wallet.sendTransaction({ to: stranger(), gas: 21000n, ...request }))
    }
  })
