import { Account } from "@effect-web3/account"
import { Deploy } from "@effect-web3/deploy"
import { Address, Units } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Send } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Config, Console, Effect, Either, Layer, Option, Record, type Redacted, Stream } from "effect"
import { CliError } from "../CliError.js"
import { confirm } from "../confirm.js"
import { describeChain, onNode, urlsOf } from "../deploy/chain.js"
import { loadDotEnv } from "../dotEnv.js"
import { logToStderr, printable, table, toJson } from "../terminal.js"
import { journalAt } from "./journal.js"
import { type Explanation, explainItem, openItemsNote } from "./outbox.js"

export interface SendsOptions {
  readonly action: "list" | "explain" | "speed-up" | "cancel" | "release"
  readonly key: Option.Option<string>
  readonly journal: Option.Option<Redacted.Redacted>
  readonly rpcUrl: Option.Option<Redacted.Redacted>
  readonly from: Option.Option<string>
  readonly status: Option.Option<Send.Status["_tag"]>
  /** In gwei. */
  readonly fees: Readonly<
    Record<"gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas" | "feeCap", Option.Option<string>>
  >
  readonly yes: boolean
  readonly json: boolean
}

const fail = (message: string): Effect.Effect<never, CliError> => Effect.fail(new CliError({ message }))

const misuse = (message: string): Effect.Effect<never, CliError> =>
  Effect.fail(new CliError({ message, isMisuse: true }))

const wordFor = (status: Send.Status): string =>
  status._tag === "Replaced" && status.cancelled ? "cancelled" : status._tag.toLowerCase()

const hashOf = (status: Send.Status): string =>
  status._tag === "Pending"
    ? (status.pending.hashes.at(-1) ?? "")
    : status._tag === "Replaced"
      ? status.by
      : status.hash

const heading = ["KEY", "STATUS", "CHAIN", "FROM", "NONCE", "BLOCK", "HASH"]

const rowOf = (send: Send.Status & { readonly key: string }): ReadonlyArray<string> => [
  send.key.replaceAll("\n", " "),
  wordFor(send),
  String(send.pending.chainId),
  Address.checksum(send.pending.from),
  String(send.pending.nonce),
  send._tag === "Pending" ? "" : String(send.blockNumber),
  hashOf(send)
]

const noteOpenItems: Effect.Effect<void, CliError> = Effect.flatMap(openItemsNote, (note) =>
  note === undefined ? Effect.void : Console.error(printable(note))
)

const list = ({ from, status, json }: SendsOptions) => {
  const sends = Send.list({
    from: Option.getOrUndefined(from) as Address | undefined,
    status: Option.getOrUndefined(status)
  })
  if (json) return Stream.runForEach(sends, (send) => Console.log(toJson({ event: "send", ...send })))
  return Effect.flatMap(Stream.runCollect(Stream.map(sends, rowOf)), ([...rows]) =>
    Console.log(rows.length === 0 ? "There are no such sends." : table([heading, ...rows]))
  ).pipe(Effect.zipRight(Option.getOrElse(status, () => "Pending") === "Pending" ? noteOpenItems : Effect.void))
}

const nothingOut = (key: string, item?: Explanation): Effect.Effect<never, CliError> =>
  fail(`Nothing is out under the key ${JSON.stringify(key)}.${item ? ` ${item.message}` : ""}`)

const statusOf = (key: string) =>
  Effect.flatMap(
    Send.status(key),
    Option.match({
      onNone: () => Effect.flatMap(explainItem(key), (item) => nothingOut(key, item)),
      onSome: Effect.succeed
    })
  )

const explain = (key: string, { json }: SendsOptions) =>
  Effect.gen(function* () {
    const found = Option.getOrUndefined(yield* Send.explain(key)) ?? (yield* explainItem(key))
    const { reason, message } = found ?? (yield* nothingOut(key))
    yield* Console.log(json ? toJson({ event: "explain", key, reason, message }) : printable(`${reason}: ${message}`))
  })

const release = (key: string, { json }: SendsOptions) =>
  Effect.gen(function* () {
    yield* Send.release(key)
    const text = `The key ${JSON.stringify(key)} can be used again, once what took its nonce is final.`
    yield* Console.log(json ? toJson({ event: "release", key }) : text)
  })

const feesOf = ({ fees }: SendsOptions) =>
  Effect.all(
    Record.map(Record.getSomes(fees), (text) =>
      Either.match(Units.parse(text, "gwei"), {
        onLeft: () => fail(`A fee is a number of gwei, such as 1.5, and not ${JSON.stringify(text)}.`),
        onRight: Effect.succeed
      })
    )
  )

const replace = (key: string, options: SendsOptions) =>
  Effect.gen(function* () {
    const { action, json, yes } = options
    const isCancel = action === "cancel"
    const fees = yield* feesOf(options)
    const before = yield* statusOf(key)
    const chain = yield* describeChain
    if (before._tag === "Pending" && !yes && !Deploy.isLocal(chain.id)) {
      const question = `${isCancel ? "Cancel" : "Speed up"} ${JSON.stringify(key)} on ${chain.label}? That costs a fee.`
      yield* confirm(question, `${chain.label} is not a local chain. Give --yes to go on.`, json)
    }
    yield* isCancel ? Send.cancel(key) : withParam(Send.speedUp(key), fees)
    const after = yield* statusOf(key)
    const done = isCancel
      ? "A cancellation is out. It is a race, and `sends list` tells who won."
      : `It is out again as ${hashOf(after)}.`
    const text = after._tag === "Pending" ? done : `It is too late: the send is ${wordFor(after)} (${hashOf(after)}).`
    yield* Console.log(json ? toJson({ event: action, key, ...after }) : text)
  })

const perform = (options: SendsOptions) =>
  Effect.gen(function* () {
    const { action } = options
    const key = Option.getOrUndefined(options.key)
    if (action !== "speed-up" && Object.values(options.fees).some(Option.isSome))
      return yield* misuse("Only speed-up takes fees.")
    if (action === "list")
      return yield* key === undefined ? list(options) : misuse("list takes no key. Use explain for one send.")
    if (key === undefined) return yield* misuse(`${action} needs the key of a send.`)
    if (action === "release") return yield* release(key, options)
    const urls = yield* urlsOf(options)
    if (action === "explain")
      return yield* explain(key, options).pipe(Effect.provide(Provider.layerConfig), onNode(urls))
    yield* replace(key, options).pipe(
      Effect.provide(Layer.merge(Account.layerConfig, Provider.layerConfig)),
      onNode(urls)
    )
  })

export const sends = (options: SendsOptions) =>
  Effect.gen(function* () {
    yield* loadDotEnv
    const location = Option.isSome(options.journal)
      ? options.journal.value
      : yield* Effect.catchAll(Config.redacted("DATABASE_URL"), () => fail("Give --journal, or set DATABASE_URL."))
    yield* Effect.provide(perform(options), journalAt(location))
  }).pipe(Effect.provide(logToStderr))
