import type { Hex } from "@effect-web3/primitives"
import { Effect, Either, Option } from "effect"
import { array, hash, orElse, struct } from "../codec.js"
import { isTooMuch, isUnexplained, wantsAddress } from "../logRefusals.js"
import type { ProviderError } from "../service.js"
import type { Chain } from "./chain.js"
import {
  type Answer,
  areAllReceipts,
  couldMatch,
  type Entry,
  isOfBlock,
  looksCapped,
  mayBeCut,
  tidy,
  withSystemLogs
} from "./completeness.js"
import { entries, type GetLogs } from "./getLogs.js"
import { type Header, transactionHashes } from "./header.js"
import { isLasting, Lag, type Read, requestExisting } from "./request.js"
import { everything, longestList, matcher, type Selection, union } from "./selection.js"
import { SharedReads } from "./sharedReads.js"

const receipt = struct({ blockHash: hash, logs: orElse(entries, []) })
const receiptsAtOnce = 8

type Entries = ReadonlyArray<Entry>

/** Reads the logs of one block, and gives them only when they are shown to be all. */
export class BlockLogReader {
  private takesBlockHash = true
  private needsAddress = false
  private hasBlockReceipts = true
  private readonly ofReceipts = new SharedReads<Hex, Entries, ProviderError | Lag>(2)
  private readonly ofEverything = new SharedReads<Hex, Entries, ProviderError | Lag>(2)

  constructor(
    private readonly chain: Chain,
    private readonly getLogs: GetLogs
  ) {}

  /** At least the block's matching logs. `isWidened` says that the selection is not one that the user gave. */
  read(header: Header, selection: Selection, isWidened = false): Read<Entries> {
    return Effect.gen(this, function* () {
      const { chain, getLogs } = this
      const isTooLong = longestList(selection) > getLogs.mostValues
      const asked = isTooLong ? union([selection], getLogs.mostValues) : selection
      if (this.needsAddress && asked.addresses.length === 0) return yield* this.fromReceipts(header)

      const outcome = yield* Effect.either(this.ask(header, asked))
      const failure = Either.getLeft(outcome)
      if (Option.isSome(failure)) {
        const error = failure.value
        if (yield* getLogs.learnsLimit(error, asked, header.number)) return yield* this.read(header, selection, true)
        this.needsAddress ||= wantsAddress(error)
        const isOurDoing = (isWidened || isTooLong) && isLasting(error)
        if (isTooMuch(error) || wantsAddress(error) || isOurDoing) return yield* this.fromReceipts(header)
        return yield* Effect.fail(error)
      }

      const answer = Either.getOrThrow(outcome)
      if (answer.entries.length > 0) {
        return mayBeCut(answer, getLogs) ? yield* this.complete(header, asked, answer) : answer.entries
      }
      // A backend that lacks the block, or its receipts, may answer that there are no logs.
      if (!couldMatch(header, selection, chain.hasBlooms)) return []
      return yield* longestList(asked) === 0 ? this.fromReceipts(header) : this.all(header)
    }).pipe(
      Effect.mapError((error) =>
        error._tag === "Lag" ? new Lag({ method: error.method, message: error.message, block: header.number }) : error
      )
    )
  }

  /** All logs of the block. */
  all(header: Header): Read<Entries> {
    return this.ofEverything.get(
      header.hash,
      Effect.suspend(() => this.read(header, everything, true))
    )
  }

  /** The whole of an answer for one block that may have been cut. */
  complete(header: Header, selection: Selection, answer: Answer): Read<Entries> {
    if (transactionHashes(header).length === 0) return Effect.succeed(answer.entries)
    const matches = matcher(selection)
    return Effect.matchEffect(this.fromReceipts(header), {
      onSuccess: (all) => {
        const matching = all.filter(({ log }) => matches(log))
        if (matching.length <= answer.entries.length && !looksCapped(answer, this.getLogs)) {
          return Effect.succeed(answer.entries)
        }
        const whole = withSystemLogs(matching, answer.entries)
        if (whole.length > answer.entries.length) this.getLogs.caps.add(answer.sent)
        return Effect.succeed(whole)
      },
      // A node that serves no receipts stays usable, unless the size itself is suspect.
      onFailure: (error) =>
        isLasting(error) && !looksCapped(answer, this.getLogs) ? Effect.succeed(answer.entries) : Effect.fail(error)
    })
  }

  /** Whether the node has the block's receipts, or undefined if it has no method to tell. */
  hasReceipts(header: Header): Read<boolean | undefined> {
    return this.blockReceipts(header).pipe(
      Effect.map((receipts) => receipts && areAllReceipts(header, receipts)),
      Effect.catchTags({ Lag: () => Effect.succeed(false), InvalidResponse: () => Effect.succeed(undefined) })
    )
  }

  private ask(header: Header, selection: Selection): Read<Answer> {
    const isRight = (answer: Answer) => answer.entries.every((entry) => isOfBlock(entry, header))
    const byNumber = Effect.filterOrFail(
      Effect.suspend(() => this.getLogs.byNumber(selection, header.number)),
      isRight,
      () => new Lag({ method: "eth_getLogs", message: `logs of another block came for block ${header.number}` })
    )
    if (!this.takesBlockHash) return byNumber
    // Nodes from before EIP-234 refuse the field, or pass it over and give the newest block's logs.
    const withoutHash = Effect.tap(byNumber, () =>
      Effect.sync(() => {
        this.takesBlockHash = false
      })
    )
    return Effect.matchEffect(this.getLogs.byHash(selection, header.hash), {
      onSuccess: (answer) => (isRight(answer) ? Effect.succeed(answer) : withoutHash),
      onFailure: (error) => (isUnexplained(error) ? withoutHash : Effect.fail(error))
    })
  }

  private blockReceipts(header: Header): Read<ReadonlyArray<ReturnType<typeof receipt>> | undefined> {
    if (!this.hasBlockReceipts) return Effect.succeed(undefined)
    const all = requestExisting(this.chain.provider, "eth_getBlockReceipts", [header.hash], array(receipt))
    return Effect.catchIf(all, isLasting, (error) =>
      Effect.sync(() => {
        this.hasBlockReceipts = !(error._tag === "NodeError" && error.kind === "MethodNotFound")
        return undefined
      })
    )
  }

  private fromReceipts(header: Header): Read<Entries> {
    const read = Effect.gen(this, function* () {
      const receipts =
        (yield* this.blockReceipts(header)) ??
        (yield* Effect.forEach(
          transactionHashes(header),
          (hash) => requestExisting(this.chain.provider, "eth_getTransactionReceipt", [hash], receipt),
          { concurrency: receiptsAtOnce }
        ))
      if (areAllReceipts(header, receipts)) return tidy(receipts.flatMap(({ logs }) => logs))
      const message = `the receipts of block ${header.number} are missing, or from another block`
      return yield* new Lag({ method: "eth_getBlockReceipts", message })
    })
    return this.ofReceipts.get(header.hash, read)
  }
}
