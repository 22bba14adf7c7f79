import { Journal, JournalError, keyOf } from "@effect-web3/journal"
import { Address } from "@effect-web3/primitives"
import { InvalidRequest } from "@effect-web3/transaction"
import { Effect, Either, Stream } from "effect"
import { isSigned } from "../entry.js"
import { type Status, statusOf } from "./status.js"

/** Which sends to list. By default all. */
export interface Filter {
  readonly from?: Address | undefined
  readonly status?: Status["_tag"] | undefined
}

const statuses: ReadonlyArray<unknown> = [undefined, "Pending", "Mined", "Reverted", "Replaced"]
const readAtOnce = 4

export const list = ({
  from,
  status
}: Filter): Stream.Stream<Status & { readonly key: string }, InvalidRequest | JournalError, Journal.Journal> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const journal = yield* Journal.Journal
      const sender =
        from === undefined
          ? undefined
          : yield* Either.mapLeft(
              Address.parse(from),
              ({ message }) => new InvalidRequest({ field: "from", problem: message })
            )
      if (!statuses.includes(status)) {
        return yield* new InvalidRequest({
          field: "status",
          problem: `Expected one of ${statuses.slice(1).join(", ")}`
        })
      }
      if (journal.index === undefined) {
        return yield* new JournalError({ reason: "Unavailable", message: "This Journal cannot list its sends" })
      }
      const index = yield* journal.index({ from: sender, isOpen: status === "Pending" })
      const oldestFirst = index
        .filter(({ id }) => keyOf(id) !== undefined)
        .sort((a, b) => a.signedAt - b.signedAt || a.nonce - b.nonce)
      return Stream.fromIterable(oldestFirst).pipe(
        Stream.mapEffect(({ id }) => journal.get(id), { concurrency: readAtOnce }),
        // An entry may have changed since the index was read.
        Stream.flatMap((entry) =>
          entry !== undefined && isSigned(entry)
            ? Stream.succeed({ key: keyOf(entry.id)!, ...statusOf(entry) })
            : Stream.empty
        ),
        Stream.filter(({ _tag }) => _tag === (status ?? _tag))
      )
    })
  )
