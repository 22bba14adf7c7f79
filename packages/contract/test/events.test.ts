import { expect, layer } from "@effect/vitest"
import type { Abi } from "@effect-web3/abi"
import { Contract, Erc20, Erc721 } from "@effect-web3/contract"
import { Devnet } from "@effect-web3/devnet"
import { Address } from "@effect-web3/primitives"
import { Checkpoints } from "@effect-web3/provider"
import { Effect, Queue, Stream } from "effect"
import { needsAnvil } from "~test/node"
import { alice, bob, chain, compiled, deployOdd, deployToken } from "./support.js"

const collect = <A, E, R>(stream: Stream.Stream<A, E, R>) => Effect.map(Stream.runCollect(stream), (all) => [...all])

layer(chain, { excludeTestServices: true })("typed streams", (it) => {
  it.scoped("goes from history into the present, and undoes a reorg", () =>
    Effect.gen(function* () {
      yield* needsAnvil("anvil_reorg")
      const token = yield* deployToken
      yield* token.write.transfer(bob, 1n)
      const seen = yield* Queue.unbounded<string>()
      yield* token.events.Transfer({ to: bob }, { fromBlock: 0n }).pipe(
        Stream.runForEach(({ _tag, args }) => Queue.offer(seen, `${_tag} ${args.value}`)),
        Effect.forkScoped
      )
      expect(yield* Queue.take(seen)).toBe("Added 1")
      yield* token.write.transfer(alice, 9n)
      yield* token.write.transfer(bob, 2n)
      expect(yield* Queue.take(seen)).toBe("Added 2")
      yield* (yield* Devnet.Devnet).reorg(1)
      expect(yield* Queue.take(seen)).toBe("Removed 2")
    }).pipe(Effect.provide(chain))
  )

  it.effect("merges contracts and events in chain order, and passes over ERC-721's Transfer", () =>
    Effect.gen(function* () {
      const [a, b] = [yield* deployToken, yield* deployToken]
      yield* Contract.deploy({ abi: Erc721.abi, bytecode: compiled.Nft.bytecode })
      yield* b.write.approve(bob, 1n)
      yield* a.write.transfer(bob, 2n)
      const range = { fromBlock: a.receipt.blockNumber, toBlock: "latest" } as const
      const values = <E, R>(stream: Stream.Stream<{ args: { value: bigint } }, E, R>) =>
        collect(Stream.map(stream, ({ args }) => args.value))
      expect(yield* values(Contract.events(Erc20.abi, range))).toEqual([1000n, 1000n, 1n, 2n])
      const transfers = Contract.events(Erc20.abi, { ...range, address: [a.address, b.address], names: ["Transfer"] })
      expect(yield* values(transfers)).toEqual([1000n, 1000n, 2n])
      expect(yield* values(b.allEvents(range))).toEqual([1000n, 1n])
      expect(yield* values(a.events.Transfer({ from: [Address.zero, bob] }, range))).toEqual([1000n])
    })
  )

  it.effect("has hashed, anonymous and overloaded events", () =>
    Effect.gen(function* () {
      const odd = yield* deployOdd
      const note = { text: "a text that is longer than one word of the EVM", marks: [1, 2] }
      const receipt = yield* odd.write.shout(note)
      const range = { fromBlock: receipt.blockNumber, toBlock: receipt.blockNumber }
      const args = <E, R>(stream: Stream.Stream<Abi.DecodedEvent, E, R>) => collect(Stream.map(stream, (e) => e.args))
      const hashes = { note: receipt.logs[0]!.topics[1], text: receipt.logs[0]!.topics[2] }
      const twice = [{ value: 8n }, { who: alice, flag: true }]
      expect(yield* args(odd.allEvents(range))).toEqual([hashes, { value: 7n }, ...twice])
      expect(yield* args(odd.events.Hashed({ note, text: note.text }, range))).toEqual([hashes])
      expect(yield* args(odd.events.Hashed({ text: "another" }, range))).toEqual([])
      expect(yield* args(odd.events.Quiet({}, range))).toEqual([{ value: 7n }])
      expect(yield* args(odd.events.Twice({}, range))).toEqual(twice)
      expect(yield* args(odd.events.Twice({ who: alice }, range))).toEqual([twice[1]])
      expect(odd.logs["Twice(uint256)"](receipt)).toMatchObject([{ args: twice[0] }])
    })
  )

  it.effect("fails on a log that does not decode, unless told to skip it, and on a bad filter", () =>
    Effect.gen(function* () {
      const odd = yield* deployOdd
      const { blockNumber } = yield* odd.write.emitShortTwice()
      const range = { fromBlock: blockNumber, toBlock: blockNumber }
      const message = <E extends Error, R>(stream: Stream.Stream<unknown, E, R>) =>
        Effect.map(Effect.flip(collect(stream)), (error) => error.message)
      expect(yield* message(odd.allEvents(range))).toMatch(`log 0 of block ${blockNumber}, from ${odd.address}`)
      expect(yield* collect(odd.allEvents({ ...range, onUndecodable: "skip" }))).toEqual([])
      expect(yield* message(odd.events.Quiet({ value: -1n }))).toMatch(/at value: expected uint256/)
      expect(yield* message(Contract.events(odd.abi, { address: [] }))).toMatch(/would match every log/)
      expect(yield* message(Contract.events<Abi.Abi>(odd.abi, { names: ["Nope"] }))).toMatch(/no event "Nope"/)
    })
  )

  it.effect("resumes from a checkpoint", () =>
    Effect.gen(function* () {
      const token = yield* deployToken
      const values: Array<bigint> = []
      const consume = Checkpoints.consume("ledger", token.allEvents({ fromBlock: 0n, toBlock: "latest" }), (events) =>
        Effect.sync(() => values.push(...events.map(({ args }) => args.value)))
      )
      yield* Effect.all([consume, token.write.transfer(bob, 3n), consume])
      expect(values).toEqual([1000n, 3n])
    }).pipe(Effect.provide(Checkpoints.layerMemory))
  )
})
