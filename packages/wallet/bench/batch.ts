// The gas of 100 token payouts, as one batch and as 100 sends. Run: npx tsx packages/wallet/bench/batch.ts
import { Console, Effect } from "effect"
import { Contract, send, sendBatch } from "effect-web3"
import { delegate, Executor, rig, stranger } from "../test/rig.js"

await Effect.gen(function* () {
  const { provide, token } = yield* rig
  const pay = (recipients: ReadonlyArray<`0x${string}`>) => recipients.map((to) => token.request.transfer(to, 1n))
  const [first, second] = [Array.from({ length: 100 }, stranger), Array.from({ length: 100 }, stranger)]
  yield* provide(Effect.flatMap(Contract.deploy(Executor, []), ({ address }) => delegate(address)))
  for (const holders of ["new holders", "the same holders again"]) {
    const receipts = yield* provide(Effect.forEach(pay(first), (request) => send(request)))
    const apart = receipts.reduce((sum, { gasUsed }) => sum + gasUsed, 0n)
    const { gasUsed: together } = yield* provide(sendBatch(pay(second)))
    yield* Console.log(`${holders}: ${apart} gas in 100 sends, ${together} in one batch`)
  }
}).pipe(Effect.scoped, Effect.runPromise)
