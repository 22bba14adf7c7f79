import { expect } from "@effect/vitest"
import { Effect, Fiber, Schedule, Stream } from "effect"

/** Holds what was added and not removed, and checks that a removal undoes the newest addition. */
export class Ledger<A> {
  readonly held: Array<A> = []
  removals = 0

  apply(tag: "Added" | "Removed", item: A): void {
    if (tag === "Added") return void this.held.push(item)
    this.removals++
    expect(item).toBe(this.held.pop())
  }
}

/** Runs a stream into a ledger. `reaches` waits, in real time, until the ledger equals what the Effect gives. */
export const follow = <A extends { readonly _tag: "Added" | "Removed" }, B, E, R>(
  stream: Stream.Stream<A, E, R>,
  itemOf: (event: A) => B
) =>
  Effect.gen(function* () {
    const ledger = new Ledger<B>()
    const fiber = yield* Effect.forkScoped(
      Stream.runForEach(stream, (event) => Effect.sync(() => ledger.apply(event._tag, itemOf(event))))
    )
    const reaches = <E2>(truth: Effect.Effect<ReadonlyArray<B>, E2>) =>
      Effect.gen(function* () {
        const expected = yield* truth
        const isThere = Effect.sync(() => ledger.held.join() === expected.join())
        yield* Effect.raceFirst(eventually(isThere), Fiber.join(fiber)).pipe(Effect.timeoutOption("30 seconds"))
        expect(ledger.held).toEqual(expected)
      })
    return { ledger, fiber, reaches }
  })

export const eventually = <E, R>(condition: Effect.Effect<boolean, E, R>): Effect.Effect<void, E, R> =>
  Effect.asVoid(Effect.repeat(condition, { until: (holds) => holds, schedule: Schedule.spaced("5 millis") }))
