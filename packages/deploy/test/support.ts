import { readFileSync } from "node:fs"
import { join } from "node:path"
import { Account } from "@effect-web3/account"
import { Deploy } from "@effect-web3/deploy"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Provider } from "@effect-web3/provider"
import type { Journal } from "@effect-web3/send"
import { Effect, Layer, Logger } from "effect"
import { tempDirectory } from "~test/databases"
import { compile } from "~test/solidity"

export const compiled = compile<"Sums" | "Counter" | "Linked" | "Box" | "ERC1967Proxy" | "Owned" | "Relay">(
  new URL("./fixtures/System.sol", import.meta.url)
)

export const Counter = {
  abi: ["constructor(uint256 start) payable", "function add(uint256)", "function count() view returns (uint256)"],
  bytecode: compiled.Counter.bytecode
} as const

export const script = (start = 1n, amount = 2n) =>
  Effect.gen(function* () {
    const counter = yield* Deploy.contract("Counter", Counter, [start])
    yield* Deploy.step("add", counter.write.add(amount))
    return yield* counter.read.count()
  })

type Needs = Deploy.Deploy | Provider.Provider | Account.Account | Journal.Journal

/** A chain and a directory. Each `run` has a Provider of its own, as a process would. */
export const setUp = (options: Devnet.Options = {}) =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make(options)
    const proxy = yield* FaultProxy.make(devnet.url)
    const directory = yield* tempDirectory
    const file = join(directory, `${devnet.chainId}.json`)
    const provider = Provider.layer({ url: proxy.url, pollInterval: "20 millis" })
    const logs: Array<string> = []
    const logger = Logger.make(({ message }) => logs.push(String(message)))
    const events: Array<string> = []
    const progress: Array<Deploy.Progress> = []
    const onProgress = (step: Deploy.Progress) =>
      Effect.sync(() => [events.push(`${step._tag} ${step.name}`), progress.push(step)])
    const run = <A, E>(
      effect: Effect.Effect<A, E, Needs>,
      { account = 0, ...rest }: Deploy.Options & { account?: number } = {}
    ) =>
      Effect.provide(
        effect,
        Layer.merge(
          Layer.provideMerge(Deploy.layer({ directory, onProgress, ...rest }), provider),
          Account.layerPrivateKey(devnet.accounts[account]!.privateKey)
        )
      )
    /** As the command runs a script. Its warnings go to `logs`. */
    const runWhole = <A, E>(effect: Effect.Effect<A, E, Needs>, rest: Deploy.Options & { url?: string } = {}) =>
      Effect.provide(Deploy.run(effect, { directory, onProgress, ...rest }), [
        Provider.layer({ url: rest.url ?? proxy.url, pollInterval: "20 millis" }),
        Account.layerPrivateKey(devnet.accounts[0].privateKey),
        Logger.replace(Logger.defaultLogger, logger)
      ])
    const sent = Effect.map(devnet.request("eth_getTransactionCount", [devnet.accounts[0].address, "pending"]), Number)
    return {
      devnet,
      proxy,
      directory,
      file,
      provider,
      events,
      progress,
      logs,
      run,
      runWhole,
      sent,
      text: () => readFileSync(file, "utf8")
    }
  })
