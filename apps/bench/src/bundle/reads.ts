// Prints the microseconds of CPU that a contract read over HTTP takes, 64 at a time, once the process is warm.
import { Effect } from "effect"
import { Contract, Erc20, Provider } from "effect-web3"

const count = 10_000
const holders = Array.from({ length: count }, (_, at) => `0x${at.toString(16).padStart(40, "0")}` as const)
const token = Contract.make(Erc20.abi, holders[1]!)
const reads = Effect.forEach(holders, (holder) => token.read.balanceOf(holder), { concurrency: 64, discard: true })

const program = Effect.gen(function* () {
  yield* reads
  const before = process.cpuUsage()
  yield* reads
  const { system, user } = process.cpuUsage(before)
  console.log((system + user) / count)
})

Effect.runPromise(Effect.provide(program, Provider.layerConfig))
