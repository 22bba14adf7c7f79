// What the source takes for granted of the order and the interruption of fibers. This runs on both editions.
import { expect, it } from "@effect/vitest"
import { Cause, Deferred, Effect, Exit, Fiber, FiberSet, Option } from "effect"

type Note = (what: string) => Effect.Effect<unknown>

const notesOf = <E, R>(program: (note: Note) => Effect.Effect<unknown, E, R>) =>
  Effect.suspend(() => {
    const notes: Array<string> = []
    return Effect.as(
      program((what) => Effect.sync(() => notes.push(what))),
      notes
    )
  })

it.scopedLive("a fiber of a FiberSet starts after its caller has gone on", () =>
  Effect.gen(function* () {
    const set = yield* FiberSet.make()
    const notes = yield* notesOf((note) =>
      Effect.flatMap(FiberSet.run(set, note("fiber")), (fiber) => Effect.zipRight(note("caller"), Fiber.await(fiber)))
    )
    expect(notes).toEqual(["caller", "fiber"])
  })
)

it.live("a waiter goes on after the one that woke it", () =>
  Effect.gen(function* () {
    const signal = yield* Deferred.make<void>()
    const notes = yield* notesOf((note) =>
      Effect.gen(function* () {
        const waiter = yield* Effect.fork(Effect.zipRight(Deferred.await(signal), note("waiter")))
        yield* Effect.sleep(1)
        yield* Deferred.succeed(signal, undefined)
        yield* note("waker")
        yield* Fiber.await(waiter)
      })
    )
    expect(notes).toEqual(["waker", "waiter"])
  })
)

it.live("a fork inside `uninterruptible` runs to its end", () =>
  Effect.gen(function* () {
    const notes = yield* notesOf((note) =>
      Effect.uninterruptible(Effect.fork(Effect.delay(note("ended"), 10))).pipe(Effect.flatMap(Fiber.interrupt))
    )
    expect(notes).toEqual(["ended"])
  })
)

it.live("the finalizer of an interrupted fiber can do work under a time limit", () =>
  Effect.gen(function* () {
    const notes = yield* notesOf((note) =>
      Effect.gen(function* () {
        const release = Effect.delay(note("released"), 1).pipe(
          Effect.interruptible,
          Effect.timeout("1 minute"),
          Effect.ignore
        )
        const fiber = yield* Effect.fork(Effect.ensuring(Effect.never, release))
        yield* Effect.sleep(1)
        yield* Fiber.interrupt(fiber)
        expect(Exit.isInterrupted(yield* Fiber.await(fiber))).toBe(true)
      })
    )
    expect(notes).toEqual(["released"])
  })
)

it.effect("the defect of a rollback is found beside the failure that it followed", () =>
  Effect.gen(function* () {
    const transaction = Effect.ensuring(Effect.fail("conflict"), Effect.die("connection lost"))
    const recovered = Effect.catchSomeDefect(transaction, (defect) =>
      defect === "connection lost" ? Option.some(Effect.succeed("outage")) : Option.none()
    )
    expect(yield* recovered).toBe("outage")
  })
)

it.effect("a defect that is not recovered from stays one", () =>
  Effect.gen(function* () {
    const exit = yield* Effect.exit(Effect.catchSomeDefect(Effect.die("bug"), () => Option.none<Effect.Effect<void>>()))
    expect(Exit.isFailure(exit) && Cause.squash(exit.cause)).toBe("bug")
    expect(yield* Effect.flip(Effect.catchSomeDefect(Effect.fail("typed"), () => Option.some(Effect.void)))).toBe(
      "typed"
    )
  })
)
