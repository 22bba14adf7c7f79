import { Account } from "@effect-web3/account"
import { Deploy, DeployError } from "@effect-web3/deploy"
import { Address } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { Console, Effect, Either, Option, Redacted } from "effect"
import { CliError } from "../CliError.js"
import { confirm } from "../confirm.js"
import { logToStderr, toJson } from "../terminal.js"
import { type Chain, describeChain, onNode, type Target, urlsOf } from "./chain.js"
import { forkOf, onFork, withoutKey } from "./dryRun.js"
import { makeReport } from "./report.js"
import { loadScript } from "./script.js"

export interface DeployOptions extends Target {
  readonly script: string
  readonly redo: ReadonlyArray<string>
  readonly keep: ReadonlyArray<string>
  readonly dryRun: boolean
  readonly from: Option.Option<string>
  readonly yes: boolean
}

const announce = (chain: Chain, { dryRun, json }: DeployOptions) =>
  Effect.gen(function* () {
    const account = yield* Account.address
    const balance = yield* Eth.getBalance(account)
    const text = `${dryRun ? "Dry run on a fork of" : "Deploying to"} ${chain.label} from ${Address.checksum(account)}, which has ${chain.amount(balance)}`
    yield* Console.log(json ? toJson({ event: "start", chainId: chain.id, account, balance, dryRun }) : text)
  })

const askFirst = (chain: Chain, { json }: DeployOptions) =>
  confirm(
    `Send transactions on ${chain.label}?`,
    `${chain.label} is not a local chain. Give --yes to go on, or try --dry-run first.`,
    json
  )

const accountOf = ({ dryRun, from }: DeployOptions) =>
  Effect.gen(function* () {
    if (Option.isNone(from)) return yield* Effect.map(Account.fromConfig, (own) => (dryRun ? onFork(own) : own))
    return yield* Either.mapBoth(Address.parse(from.value), {
      onLeft: ({ message }) => new CliError({ message: `--from: ${message}` }),
      onRight: withoutKey
    })
  })

const interrupted = Console.error("Interrupted. What was sent may still be mined. Run it again to go on from here.")

export const deploy = (options: DeployOptions) =>
  Effect.gen(function* () {
    const { directory, dryRun, json, keep, redo, yes } = options
    const script = yield* loadScript(options.script)
    const urls = yield* urlsOf(options)
    const run = Effect.gen(function* () {
      const chain = yield* describeChain
      yield* announce(chain, options)
      if (!dryRun && !yes && !Deploy.isLocal(chain.id)) yield* askFirst(chain, options)
      const { onBatch, onProgress, summary } = makeReport({
        chain,
        json,
        plannedGasPrice: dryRun ? yield* Eth.gasPrice : undefined
      })
      const fork = dryRun ? yield* forkOf(urls) : undefined
      const provider = yield* fork ? Provider.make({ url: fork, pollInterval: "50 millis" }) : Provider.Provider
      yield* Deploy.run(script, { directory, redo, keep, onProgress, persist: !dryRun }).pipe(
        Effect.tapError((error) => (error instanceof DeployError && error.batch ? onBatch(error.batch) : Effect.void)),
        Effect.provideService(Provider.Provider, provider),
        // A script's own `Provider.layerConfig` must not get past a dry run or --rpc-url.
        onNode(fork ? Redacted.make(fork) : urls),
        Effect.onInterrupt(() => (dryRun ? Effect.void : interrupted))
      )
      yield* summary
    })
    const account = yield* accountOf(options)
    yield* run.pipe(Effect.provideService(Account.Account, account), Effect.provide(Provider.layerConfig), onNode(urls))
  }).pipe(Effect.scoped, Effect.provide(logToStderr))
