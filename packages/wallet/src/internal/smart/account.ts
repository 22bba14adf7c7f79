import { Account, AccountError } from "@effect-web3/account"
import { makeMemory } from "@effect-web3/journal"
import { Address } from "@effect-web3/primitives"
import { Submitter } from "@effect-web3/send"
import { InvalidRequest } from "@effect-web3/transaction"
import { Effect, Either, FiberSet, Redacted, type Scope } from "effect"
import { makeBundler, makePaymaster } from "./bundler.js"
import { Driver, type Fork } from "./driver.js"
import { operatorOf, type Sender } from "./operator.js"
import type { Options } from "./options.js"
import type { Services } from "./prepare.js"
import { submitterOf } from "./submit.js"
import { Turns } from "./turns.js"
import { withoutSecrets } from "./viemAccount.js"

/** Of the sends that have no Journal, a reorg may open the last few again. */
const rememberedSends = 256

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

const isUrl = (url: unknown): boolean => {
  const text = Redacted.isRedacted(url) ? Redacted.value(url) : url
  return typeof text === "string" && URL.canParse(text.trim()) && /^\s*(http|ws)s?:/i.test(text)
}

const servicesOf = (options: Options): Effect.Effect<Services, InvalidRequest, Scope.Scope> =>
  Effect.gen(function* () {
    const { account, bundlerUrl, paymasterUrl, paymasterContext = {} } = options
    const addresses = Either.all([Address.parse(account?.address), Address.parse(account?.entryPoint?.address)])
    if (Either.isLeft(addresses) || typeof account.signUserOperation !== "function") {
      return yield* invalid("account", "Expected a SmartAccount of viem, and not the Promise of one")
    }
    const { version } = account.entryPoint
    if (version !== "0.7" && version !== "0.8")
      return yield* invalid("account", `Its EntryPoint is ${version}, and must be 0.7 or 0.8`)
    if (!isUrl(bundlerUrl)) return yield* invalid("bundlerUrl", "Expected an http(s) or ws(s) URL")
    if (paymasterUrl !== undefined && !isUrl(paymasterUrl))
      return yield* invalid("paymasterUrl", "Expected an http(s) or ws(s) URL")
    const [address, entryPoint] = Either.getOrThrow(addresses)
    const bundler = yield* makeBundler(bundlerUrl, entryPoint)
    const paymaster =
      paymasterUrl === undefined ? undefined : yield* makePaymaster(paymasterUrl, entryPoint, paymasterContext)
    return { address, entryPoint, account, bundler, paymaster }
  })

const unsupported = (what: string) =>
  Effect.fail(
    new AccountError({
      reason: "Unsupported",
      message: `A smart account has no key of its own, so it cannot sign ${what}`
    })
  )

const signerOf = ({ account, address }: Services): Effect.Effect<Account.Account> =>
  Account.fromViem({
    address,
    signMessage: (parameters) => withoutSecrets(() => account.signMessage(parameters)),
    signTypedData: (typedData) => withoutSecrets(() => account.signTypedData(typedData)),
    signTransaction: () => Promise.reject()
  }).pipe(
    Effect.orDie,
    Effect.map((signing) => ({
      ...signing,
      signAuthorization: () => unsupported("an authorization"),
      signer: { _tag: "Local", signTransaction: () => unsupported("a transaction") }
    }))
  )

export const open = (options: Options): Effect.Effect<Account.Account, InvalidRequest, Scope.Scope> =>
  Effect.gen(function* () {
    const services = yield* servicesOf(options)
    const runFork = yield* FiberSet.makeRuntime<never>()
    const fork: Fork = (effect) => runFork(Effect.interruptible(effect), { immediate: false })
    const sender: Sender = {
      services,
      fork,
      driver: new Driver(services, fork),
      turns: new Turns(services),
      ownJournal: makeMemory(rememberedSends),
      recovered: new WeakSet()
    }
    return Submitter.forAccount(yield* signerOf(services), submitterOf(sender), operatorOf(sender))
  })
