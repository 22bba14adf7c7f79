import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Receipt } from "@effect-web3/provider"
import { once, Send, Submitter } from "@effect-web3/send"
import { Deferred, Effect, Option } from "effect"
import { DeployConflict, DeployError } from "../Errors.js"
import type { RecordedTransaction, StepRecord } from "./records.js"
import { attempting, binding, finish, named, type Run } from "./run.js"

export const transactionOf = (receipt: Receipt, from: Address): RecordedTransaction => ({
  hash: receipt.transactionHash,
  from,
  blockNumber: receipt.blockNumber,
  blockHash: receipt.blockHash,
  gasUsed: receipt.gasUsed
})

const comparable = ({ authorizationList = [], data, to, value = 0n }: Omit<StepRecord, "kind" | "transaction">) => ({
  to,
  value,
  data,
  authorizationList: authorizationList
    .map(({ address, chainId, nonce, r }) => [address, chainId, nonce, BigInt(r)])
    .join()
})

/**
 * Runs a recorded step as far as its send, to learn whether that is still the same. Anyone may have been its sender.
 * There it is interrupted, since an error could be caught, retried or renamed by the step.
 */
const compare = <E, R>(run: Run, name: string, record: StepRecord, effect: Effect.Effect<unknown, E, R>) =>
  Effect.gen(function* () {
    const key = `effect-web3/deploy/compare/${name}`
    const heard = yield* Deferred.make<Submitter.Order>()
    const listener: Submitter.Wrapper = (next) => (order) =>
      order.key === key
        ? Effect.zipRight(Deferred.succeed(heard, order), Effect.interruptible(Effect.never))
        : next(order)
    const running = effect.pipe(once(key), Submitter.wrap(listener), Effect.as(undefined))
    const wanted = yield* Effect.raceFirst(Deferred.await(heard), running)
    if (wanted === undefined) return
    const before: Record<string, unknown> = { chainId: yield* run.provider.chainId, ...comparable(record) }
    const now = Object.entries({ chainId: wanted.chainId, ...comparable(wanted.content) })
    const fields = now.flatMap(([field, value]) => (value === before[field] ? [] : [field]))
    if (fields.length > 0) return yield* new DeployConflict({ step: name, fields })
  })

const receiptOf = (hash: Hex, { provider }: Run) =>
  Effect.gen(function* () {
    for (;;) {
      const receipt = yield* Eth.getTransactionReceipt(hash)
      if (Option.isSome(receipt)) return receipt.value
      yield* Effect.sleep(provider.pollInterval)
    }
  })

/** What went out under a key, unless nothing did or the step recovered from its failure. */
const outcomeOf = (run: Run, key: string) =>
  Effect.gen(function* () {
    const status = Option.getOrUndefined(yield* Send.status(key))
    if (status?._tag !== "Pending" && status?._tag !== "Mined") return undefined
    const receipt = yield* status._tag === "Mined" ? receiptOf(status.hash, run) : Send.resume(status.pending)
    const { content, from } = (yield* run.store.journal.get(status.pending.id!))!
    return { receipt, content, from }
  })

export const step = <E, R>(name: string, effect: Effect.Effect<unknown, E, R>) =>
  named("web3.deploy.step", name, (run) =>
    Effect.gen(function* () {
      // The command runs a script without checking its types.
      if (!Effect.isEffect(effect)) {
        const message = `The step "${name}" needs an Effect, such as token.write.transfer(…) or send(request).`
        return yield* new DeployError({ reason: "Invalid", message })
      }
      const record = binding(run, name)
      if (record?.kind === "contract") return yield* new DeployConflict({ step: name, fields: ["kind"] })
      if (record !== undefined) {
        yield* compare(run, name, record, effect)
        return yield* run.report({ _tag: "Skipped", name, record })
      }
      const sent = yield* attempting(run, name, ({ key }) => Effect.zipRight(once(effect, key), outcomeOf(run, key)))
      if (sent === undefined) return yield* run.report({ _tag: "Skipped", name, record: undefined })
      const { content, from, receipt } = sent
      const transaction = transactionOf(receipt, from)
      yield* finish(run, name, { kind: "step", ...content, value: content.value || undefined, transaction }, receipt)
    })
  )
