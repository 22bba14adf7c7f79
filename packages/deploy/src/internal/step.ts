import { Eth, type Provider } from "@effect-web3/provider"
import { type Journal, once, Send, type SendError, Submitter } from "@effect-web3/send"
import { Deferred, Effect, Option } from "effect"
import type { DeployConflict, DeployError } from "../Errors.js"
import { attempting, attemptsOf } from "./attempts.js"
import { conflict, finish, invalid, named, recordToMatch, stopIfSafeMustAct } from "./named.js"
import { oneSend } from "./oneSend.js"
import { differences, type StepRecord, transactionOf } from "./records.js"
import { keyOf } from "./sends.js"
import { CurrentSafe, type Deploy, type Run } from "./state.js"

export type StepError = SendError | DeployConflict | DeployError

export type Work<A = void, E = never, R = never> = Effect.Effect<
  A,
  E | StepError,
  R | Journal.Journal | Provider.Provider
>

export type Step<E, R> = Effect.Effect<void, E | StepError, Exclude<R, Provider.Provider | Journal.Journal> | Deploy>

const safe = Effect.promise(() => import("./safe/proposals.js"))

/**
 * Runs a recorded step as far as its send, to learn whether that is still the same. Anyone may have been its sender.
 * There it is interrupted, since an error could be caught, retried or renamed by the step.
 */
const compare = <E, R>(run: Run, name: string, record: StepRecord, effect: Effect.Effect<unknown, E, R>) =>
  Effect.gen(function* () {
    const key = keyOf(name, "compare")
    const heard = yield* Deferred.make<Submitter.Order>()
    const listener: Submitter.Wrapper = (next) => (order) =>
      order.key === key
        ? Effect.zipRight(Deferred.succeed(heard, order), Effect.interruptible(Effect.never))
        : next(order)
    const running = effect.pipe(once(key), Submitter.wrap(listener), Effect.as(undefined))
    const wanted = yield* Effect.raceFirst(Deferred.await(heard), running)
    if (wanted === undefined) return
    if (wanted.method) run.abis.addErrorsOf(wanted.method)
    const fields = [...(wanted.chainId === run.chainId ? [] : ["chainId"]), ...differences(record, wanted.content)]
    if (fields.length > 0) yield* conflict(run, name, fields)
  })

/** Records what went out under a key, unless nothing did or the step recovered from its failure. */
const recordOutcome = (run: Run, name: string, key: string): Work =>
  Effect.gen(function* () {
    const status = Option.getOrUndefined(yield* Send.status(key))
    if (status?._tag !== "Pending" && status?._tag !== "Mined") {
      return yield* run.report({ _tag: "Skipped", name, record: undefined })
    }
    const known = status._tag === "Mined" ? yield* Eth.getTransactionReceipt(status.hash) : Option.none()
    // A receipt that is missing may be late, reorganised away or pruned. The sender tells these apart.
    const receipt = Option.isSome(known) ? known.value : yield* Send.resume(status.pending)
    const { content, from } = (yield* run.store.journal.get(status.pending.id!))!
    const transaction = transactionOf(receipt, from)
    yield* finish(run, name, { kind: "step", ...content, value: content.value || undefined, transaction }, receipt)
  })

/** Records what a killed run sent for a name, if that has been mined. It broadcasts nothing. */
export const recordIfMined = (run: Run, name: string): Work =>
  Effect.gen(function* () {
    const { count, open } = yield* attemptsOf(run, name)
    const receipts = yield* Effect.forEach(open?.hashes ?? [], (hash) => Eth.getTransactionReceipt(hash))
    if (!receipts.some(Option.exists(({ status }) => status !== "reverted"))) return
    yield* recordOutcome(run, name, keyOf(name, count - 1))
  })

/** Records what a Safe has executed of a name's proposal. `isInEffect` says that the chain's state shows it done. */
export const recordIfExecuted = (run: Run, name: string, isInEffect = false): Work =>
  run.store.proposals.has(name) && !run.batch.calls.has(name)
    ? Effect.flatMap(safe, ({ settle }) => settle(run, name, isInEffect))
    : Effect.void

/** Makes the one send of an effect, by the Account or as a proposal to the current Safe. */
export const perform = <E, R>(
  run: Run,
  name: string,
  effect: Effect.Effect<unknown, E, R>,
  options: { readonly mayReplaceProposal: boolean }
): Work<void, E, R> =>
  Effect.gen(function* () {
    if (run.conflicts !== undefined || run.batch.calls.has(name)) return
    const address = yield* CurrentSafe
    const mayReplace = options.mayReplaceProposal || run.redo.has(name)
    if (address !== undefined) {
      if ((yield* attemptsOf(run, name)).open && !run.redo.has(name)) return yield* conflict(run, name, ["sender"])
      return yield* (yield* safe).propose(run, name, { safe: address, mayReplace }, effect)
    }
    if (run.store.proposals.has(name) && !mayReplace) return yield* conflict(run, name, ["sender"])
    yield* stopIfSafeMustAct(run)
    yield* attempting(run, name, ({ key }) =>
      Effect.zipRight(oneSend(name, key, effect), recordOutcome(run, name, key))
    )
  })

export const step = <E, R>(name: string, effect: Effect.Effect<unknown, E, R>): Step<E, R> =>
  named("web3.deploy.step", name, (run) =>
    Effect.gen(function* () {
      // The command runs a script without checking its types.
      if (!Effect.isEffect(effect)) {
        return yield* invalid(`The step "${name}" needs an Effect, such as token.write.transfer(…) or send(request).`)
      }
      const before = run.store.records.get(name)
      yield* recordIfExecuted(run, name)
      const record = recordToMatch(run, name)
      if (record === undefined) return yield* perform(run, name, effect, { mayReplaceProposal: false })
      if (record.kind === "contract") return yield* conflict(run, name, ["kind"])
      if (run.store.proposals.has(name)) return yield* perform(run, name, effect, { mayReplaceProposal: false })
      yield* compare(run, name, record, effect)
      if (record === before) yield* run.report({ _tag: "Skipped", name, record })
    })
  ) as never
