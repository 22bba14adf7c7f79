import { expect, it } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Keyring, Polkadot, Scale } from "@effect-web3/polkadot"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { blake2AsHex } from "@polkadot/util-crypto"
import { Effect, Either, Fiber, Option, Queue, Stream, TestClock } from "effect"
import { blockHash, chainOf, runtimeVersion, scripted } from "./scripted.js"

const height = 100_003

const nodeWith = (answers: Parameters<typeof scripted>[0]) =>
  scripted({
    ...chainOf(() => height),
    state_getRuntimeVersion: () => runtimeVersion(9),
    state_getMetadata: () => polkadot14,
    ...answers
  })

/** A chain that stands still, whose pool takes every extrinsic and counts none. */
const forgetful = (answer: Effect.Effect<unknown> = Effect.void) =>
  Effect.gen(function* () {
    const offers = yield* Queue.unbounded<string>()
    const { on } = yield* nodeWith({
      system_accountNextIndex: () => 70,
      state_call: () => "0x46000000",
      author_submitExtrinsic: (data) => Effect.as(Effect.zipRight(Queue.offer(offers, data), answer), blockHash(0))
    })
    const key = yield* Keyring.fromUri("//Bob", "ed25519")
    const call = yield* on(Polkadot.newCall("System", "remark", { remark: "0x" }))
    const signed = yield* on(Effect.forEach([70, 71, 72], (nonce) => Polkadot.sign(key, call, { nonce })))
    return {
      offers,
      hashes: signed.map(({ hash }) => hash),
      send: on(Polkadot.signAndSend(key, call)),
      safeSend: on(Polkadot.safeSend(key, call))
    }
  })

it.scoped("uses a nonce again once the node has not counted it for 30 seconds", () =>
  Effect.gen(function* () {
    const { hashes, send } = yield* forgetful()
    const sendAfter = (seconds: number) => Effect.zipRight(TestClock.adjust(`${seconds} seconds`), send)
    expect(yield* Effect.forEach([0, 20, 11, 0], sendAfter)).toEqual([0, 1, 0, 2].map((place) => hashes[place]))
  })
)

// An equal call with an equal nonce is the same extrinsic, so two payments would be made as one.
it.scoped("keeps the nonce of a send that still waits, and no longer", () =>
  Effect.gen(function* () {
    const { hashes, offers, safeSend, send } = yield* forgetful()
    const waiting = yield* Effect.fork(safeSend)
    yield* Queue.take(offers)
    yield* TestClock.adjust("31 seconds")
    expect(yield* send).toBe(hashes[1])
    yield* Fiber.interrupt(waiting)
    expect(yield* send).toBe(hashes[0])
  })
)

it.scoped("counts those 30 seconds from the node's answer", () =>
  Effect.gen(function* () {
    const { hashes, send } = yield* forgetful(TestClock.adjust("20 seconds"))
    yield* send
    yield* TestClock.adjust("20 seconds")
    expect(yield* send).toBe(hashes[1])
  })
)

it.scoped("looks only within its era for an extrinsic that is resumed long after", () =>
  Effect.gen(function* () {
    const { calls, on } = yield* nodeWith({
      state_call: () => "0x46000000",
      chain_getBlock: (hash) => ({ block: { header: chainOf(() => height).chain_getHeader(hash), extrinsics: [] } })
    })
    const { address } = yield* Keyring.fromUri("//Bob", "ed25519")
    const pending = { address, data: "0x00", hash: blockHash(0), nonce: 70, after: 1000, death: 1064 } as const
    expect(yield* Effect.flip(on(Polkadot.resume(pending)))).toMatchObject({ reason: "Expired", pending })
    expect(calls.filter(([method]) => method === "chain_getBlock")).toHaveLength(63)
  })
)

for (const [message, seen] of [
  ["UnknownBlock: State already discarded for 0x01", [1, 3]],
  ["Client error: the database is locked", [1, "NodeError"]]
] as const) {
  it.scoped(`watches past a block only if its state is pruned (${message})`, () =>
    Effect.gen(function* () {
      let head = 1
      const { on } = yield* nodeWith({
        ...chainOf(() => head),
        state_getStorage: (_, hash) =>
          hash === blockHash(2)
            ? JsonRpc.nodeError({ method: "state_getStorage", code: 4003, message })
            : Either.getOrThrow(Scale.u32.encode(Number(hash) - 1))
      })
      const values = yield* Queue.unbounded<unknown>()
      yield* Polkadot.watch("System", "Number").pipe(
        Stream.catchAll(({ _tag }) => Stream.succeed(_tag)),
        Stream.runForEach((value) => Queue.offer(values, value)),
        on,
        Effect.forkScoped
      )
      const first = yield* Queue.take(values)
      head = 3
      const next = yield* Effect.repeat(Effect.zipRight(TestClock.adjust("1 second"), Queue.poll(values)), {
        until: Option.isSome
      })
      expect([first, Option.getOrThrow(next)]).toEqual(seen)
    })
  )
}

// `System.Events` with one record: extrinsic 0, `ExtrinsicSuccess` with no weight, and no topics.
const successAtZero = `0x04${"00".repeat(12)}`

// Sending all that it has removes an account and its nonce, so the nonce does not show that the extrinsic is in a block.
for (const isRace of [false, true]) {
  it.scoped(`waits on for a sweep that is in a block ${isRace ? "by the time it is refused" : "and not final"}`, () =>
    Effect.gen(function* () {
      let [head, offers] = [1000, 0]
      const chain = chainOf(() => head)
      const data = "0x0400"
      const { on } = yield* nodeWith({
        ...chain,
        chain_getFinalizedHead: () => blockHash(head - 8),
        chain_getBlock: (hash) => ({
          block: { header: chain.chain_getHeader(hash), extrinsics: hash === blockHash(1004) ? [data] : [] }
        }),
        state_call: () => "0x00000000",
        state_getStorage: () => successAtZero,
        author_submitExtrinsic: () => {
          offers++
          head = Math.max(head, 1004)
          return JsonRpc.nodeError({ method: "author_submitExtrinsic", code: 1010, message: "Invalid Transaction" })
        }
      })
      const { address } = yield* Keyring.fromUri("//Bob", "ed25519")
      const pending = { address, data, hash: blake2AsHex(data), nonce: 0, after: 992, death: 1056 } as const
      const waiting = yield* Effect.fork(on(Polkadot.resume(pending)))
      yield* Effect.repeat(TestClock.adjust("1 second"), {
        until: () => {
          head += isRace ? 1 : 2
          return waiting.unsafePoll() !== null
        }
      })
      expect(yield* Fiber.join(waiting)).toMatchObject({ blockNumber: 1004, index: 0 })
      expect(offers).toBe(Number(isRace))
    })
  )
}

it.scoped("signs a call as it was made, though its arguments are changed afterwards", () =>
  Effect.gen(function* () {
    const { on } = yield* nodeWith({})
    const [first, second] = yield* Effect.all([Keyring.generate("ed25519"), Keyring.generate("ed25519")])
    const args = { dest: first.address, value: 1n }
    const call = yield* on(Polkadot.newCall("Balances", "transfer_keep_alive", args))
    args.dest = second.address
    const batch = yield* on(Polkadot.newCall("Utility", "batch_all", { calls: [call] }))
    for (const each of [call, batch]) {
      expect((yield* on(Polkadot.sign(first, each, { nonce: 0 }))).data.endsWith(call.data.slice(2))).toBe(true)
    }
  })
)
