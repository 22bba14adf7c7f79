import * as Prompt from "@effect/cli/Prompt"
import { Account } from "@effect-web3/account"
import { Deploy } from "@effect-web3/deploy"
import { Devnet } from "@effect-web3/devnet"
import { Address } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { Console, Effect, Layer, Logger, Redacted } from "effect"
import { CliError } from "../CliError.js"
import { toJson } from "../terminal.js"
import { type Chain, describeChain, onNode, type Target, urlsOf } from "./chain.js"
import { makeReport } from "./report.js"
import { loadScript } from "./script.js"

export interface DeployOptions extends Target {
  readonly script: string
  readonly redo: ReadonlyArray<string>
  readonly dryRun: boolean
  readonly yes: boolean
}

const announce = (chain: Chain, { dryRun, json }: DeployOptions) =>
  Effect.gen(function* () {
    const account = yield* Account.address
    const balance = yield* Eth.getBalance(account)
    const text = `${dryRun ? "Dry run on a fork of" : "Deploying to"} ${chain.label} from ${Address.checksum(account)}, which has ${chain.amount(balance)}`
    yield* Console.log(json ? toJson({ event: "start", chainId: chain.id, account, balance, dryRun }) : text)
  })

const askFirst = (chain: Chain, { json }: DeployOptions) => {
  if (json || !process.stdin.isTTY || !process.stdout.isTTY) {
    return new CliError({
      message: `${chain.label} is not a local chain. Give --yes to go on, or try --dry-run first.`
    })
  }
  return Prompt.confirm({ message: `Send transactions on ${chain.label}?` }).pipe(
    Effect.orElseSucceed(() => false),
    Effect.flatMap((isSure) => (isSure ? Effect.void : new CliError({ message: "Cancelled. Nothing was sent." })))
  )
}

/** A fork that keeps mining, so that a script's confirmations come, and "finalized" is two blocks away. */
const forkOf = (urls: Redacted.Redacted) =>
  Effect.gen(function* () {
    const url = Redacted.value(urls)
      .split(/,(?=\s*\w+:\/\/)/)[0]!
      .trim()
    if (!/^(http|ws)s?:\/\//i.test(url))
      return yield* new CliError({ message: "--dry-run needs an HTTP or WebSocket URL." })
    const fork = yield* Devnet.make({ fork: { url: Redacted.make(url) }, slotsPerEpoch: 1 })
    yield* fork.mine().pipe(Effect.ignore, Effect.delay("100 millis"), Effect.forever, Effect.forkScoped)
    return fork.url
  })

const interrupted = Console.error("Interrupted. What was sent may still be mined. Run it again to go on from here.")

// Standard output is for the report, which a program may be reading.
const logToStderr = Logger.replace(Logger.defaultLogger, Logger.withConsoleError(Logger.logfmtLogger))

export const deploy = (options: DeployOptions) =>
  Effect.gen(function* () {
    const { directory, dryRun, json, redo, yes } = options
    const script = yield* loadScript(options.script)
    const urls = yield* urlsOf(options)
    const run = Effect.gen(function* () {
      const chain = yield* describeChain
      yield* announce(chain, options)
      if (!dryRun && !yes && !Deploy.isLocal(chain.id)) yield* askFirst(chain, options)
      const { onProgress, summary } = makeReport({
        chain,
        json,
        plannedGasPrice: dryRun ? yield* Eth.gasPrice : undefined
      })
      const fork = dryRun ? yield* forkOf(urls) : undefined
      const provider = yield* fork ? Provider.make({ url: fork, pollInterval: "50 millis" }) : Provider.Provider
      yield* script.pipe(
        Effect.provide(Deploy.layer({ directory, redo, onProgress, persist: !dryRun })),
        Effect.provideService(Provider.Provider, provider),
        // A script's own `Provider.layerConfig` must not get past a dry run or --rpc-url.
        onNode(fork ? Redacted.make(fork) : urls),
        Effect.onInterrupt(() => (dryRun ? Effect.void : interrupted))
      )
      yield* summary
    })
    yield* run.pipe(Effect.provide(Layer.merge(Account.layerConfig, Provider.layerConfig)), onNode(urls))
  }).pipe(Effect.scoped, Effect.provide(logToStderr))
